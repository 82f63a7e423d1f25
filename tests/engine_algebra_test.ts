/** Products and factorisations, against loops and against the equations that define them. */
import { assert, assertEquals, assertLess } from "@std/assert";
import fc from "fast-check";
import { type Engine, runOnce, runs } from "../lib/numerics/wasm/engine.ts";
import { cholesky, choleskySolve, gramTasks, QR } from "../lib/numerics/wasm/factorisations.ts";
import { Arena, view } from "../lib/numerics/wasm/memory.ts";
import { type Matrix, Program } from "../lib/numerics/wasm/program.ts";
import { combine, dot, onBothEngines } from "./engines.ts";
import { assertClose, randomVector } from "./plain_network.ts";

/** A random matrix, with a gap of random numbers after each row. */
function randomMatrix(arena: Arena, rows: number, columns: number, seed: number) {
  const stride = columns + 1 + seed % 3, address = arena.allocate(rows * stride), values = view(address, rows * stride);
  values.set(randomVector(values.length, seed));
  return { matrix: [address, stride] as Matrix, values, stride, at: (i: number, j: number) => values[i * stride + j] };
}

onBothEngines("matrix products of any size and form are right, and write nothing else", (engine) => {
  const size = (large: number[]) =>
    fc.oneof({ arbitrary: fc.integer({ min: 1, max: 20 }), weight: 4 }, fc.constantFrom(...large));
  const product = fc.record({
    size: fc.tuple(size([49]), size([47, 49, 97]), size([95, 97, 385])),
    transpose: fc.constantFrom(undefined, "a" as const, "b" as const),
    update: fc.constantFrom(undefined, "add" as const, "subtract" as const),
  });
  const property = fc.property(product, fc.nat(1000), (product, seed) => {
    using arena = new Arena();
    const { size: [m, n, k], transpose, update } = product, c = randomMatrix(arena, m + 1, n, seed);
    const a = transpose === "a" ? randomMatrix(arena, k, m, seed + 1) : randomMatrix(arena, m, k, seed + 1);
    const b = transpose === "b" ? randomMatrix(arena, n, k, seed + 2) : randomMatrix(arena, k, n, seed + 2);
    const expected = c.values.map((old, at) => {
      const i = Math.floor(at / c.stride), j = at % c.stride;
      if (i >= m || j >= n) return old;
      let sum = 0;
      for (let p = 0; p < k; p++) {
        sum += (transpose === "a" ? a.at(p, i) : a.at(i, p)) * (transpose === "b" ? b.at(j, p) : b.at(p, j));
      }
      // What is overwritten must not be read.
      if (!update) c.values[at] = NaN;
      return update === "add" ? old + sum : update ? old - sum : sum;
    });
    runOnce(engine, [new Program().multiply(c.matrix, a.matrix, b.matrix, product)]);
    assertClose(c.values, expected, 1e-14);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

onBothEngines("Cholesky solves a Gram system, and notices an indefinite one", async (engine) => {
  for (const n of [1, 5, 96, 97, 251]) {
    using arena = new Arena();
    const k = 2 * n + 3, a = randomMatrix(arena, n, k, n), gram = randomMatrix(arena, n, n, 1);
    const form = () => runOnce(engine, gramTasks(engine, gram.matrix, a.matrix, { size: [n, n, k], transpose: "b" }));
    const rows = Array.from({ length: n }, (_, i) => a.values.slice(i * a.stride, i * a.stride + k));
    const x = randomVector(n, 2), pulled = combine(rows, x);
    form();
    assert(await cholesky(engine, gram.matrix, n));
    assertClose(choleskySolve(gram.matrix, Float64Array.from(rows, (row) => dot(row, pulled))), x, 1e-12, `n = ${n}`);
    for (const i of [0, n >> 1, n - 1]) {
      form();
      gram.values[i * (gram.stride + 1)] = -1;
      assertEquals(await cholesky(engine, gram.matrix, n), false);
    }
  }
});

/** Ridge least squares, with the rows fed in parts. */
async function solveByQR(engine: Engine, columns: Float64Array[], side: Float64Array, ridge: number, part: number) {
  using qr = new QR(engine, part, columns.length);
  let top: Float64Array = new Float64Array(columns.length);
  qr.setRidge(columns.map(() => ridge));
  for (const [start, length] of runs(0, side.length, part)) {
    if (start) qr.carry();
    columns.forEach((column, j) => qr.column(j).fill(0, 0, part).set(column.subarray(start, start + length)));
    await qr.factor();
    top = qr.project(side.subarray(start, start + length), top);
  }
  return qr.backSubstitute(top);
}

onBothEngines("QR satisfies the normal equations, for tall and wide matrices, whole or in parts", async (engine) => {
  for (const [rows, count, part] of [[1, 1, 1], [9, 4, 9], [7, 50, 7], [200, 49, 200], [301, 147, 110], [60, 97, 13]]) {
    const columns = Array.from({ length: count }, (_, j) => randomVector(rows, j)), side = randomVector(rows, 999);
    const x = await solveByQR(engine, columns, side, 0.5, part), left = combine(columns, x).map((v, i) => side[i] - v);
    assertClose(
      columns.map((column) => dot(column, left)),
      x.map((value) => 0.25 * value),
      1e-11,
      `${rows} × ${count}`,
    );
  }
});

onBothEngines("QR keeps the digits that normal equations lose, and passes over an empty column", async (engine) => {
  // These monomials have a condition number of about 1e8.
  const nodes = randomVector(80, 1, 0, 1), columns = Array.from({ length: 12 }, (_, j) => nodes.map((x) => x ** j));
  const x = randomVector(12, 2), side = combine(columns, x);
  assertClose(await solveByQR(engine, columns, side, 0, 80), x, 1e-6);
  const withEmpty = await solveByQR(engine, columns.toSpliced(3, 0, new Float64Array(80)), side, 1e-14, 80);
  assertClose([...withEmpty].toSpliced(3, 1), x, 1e-6);
  // Its own coefficient is rounding over the ridge.
  assertLess(Math.abs(withEmpty[3]), 10 * Number.EPSILON * Math.hypot(...side) / 1e-14);
});
