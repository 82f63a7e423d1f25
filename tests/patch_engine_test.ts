/** The patches' basis and linear algebra, against quadrature, finite differences, dense solves and brute force. */
import { assert, assertEquals, assertLess } from "@std/assert";
import fc from "fast-check";
import type { Box } from "../lib/expression/cells.ts";
import { Cell, contactsIn } from "../lib/geometry/partition.ts";
import { conjugateGradients } from "../lib/numerics/optimisers/conjugate_gradients.ts";
import { seededRandom } from "../lib/numerics/random.ts";
import { addScaled } from "../lib/numerics/vectors.ts";
import { type Engine, FactorStore } from "../lib/numerics/wasm/engine.ts";
import { Arena, view } from "../lib/numerics/wasm/memory.ts";
import { record, run } from "../lib/numerics/wasm/pool.ts";
import { Program } from "../lib/numerics/wasm/program.ts";
import { PatchSystem } from "../lib/patches/fit/system.ts";
import { SeamElimination } from "../lib/patches/kernels/elimination.ts";
import { agglomerate, type Element, Frontal, type Group } from "../lib/patches/kernels/frontal.ts";
import { Sweeps } from "../lib/patches/kernels/normal_equations.ts";
import { copy, sweep } from "../lib/patches/kernels/rows.ts";
import { holdGrids } from "../lib/patches/kernels/tables.ts";
import { formsOf } from "../lib/patches/mesh/forms.ts";
import { Mesh } from "../lib/patches/mesh/mesh.ts";
import { restrict } from "../lib/patches/transfer.ts";
import { readProblem } from "../lib/problem/read/read.ts";
import { lineTables, MOST_DEGREE, shapeOf, widthOf } from "../lib/solution/patches/basis.ts";
import { evaluatePatch } from "../lib/solution/patches/evaluate.ts";
import type { PatchTree } from "../lib/solution/patches/tree.ts";
import type { Problem } from "../mod.ts";
import { combine, dot, onBothEngines, WASM } from "./engines.ts";
import { assertClose, randomVector } from "./plain_network.ts";

const seeds = fc.noBias(fc.nat(1e6)), seeded = (numRuns: number) => ({ seed: 1, numRuns });
const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** Gaussian elimination, for a positive definite matrix. */
function solveDense(matrix: readonly Float64Array[], load: Float64Array): Float64Array {
  const n = load.length, rows = matrix.map((row, i) => Float64Array.of(...row, load[i]));
  for (let k = 0; k < n; k++) {
    for (let i = 0; i < n; i++) {
      const factor = i === k ? 0 : rows[i][k] / rows[k][k];
      for (let j = k; j <= n && factor !== 0; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  return load.map((_, i) => rows[i][n] / rows[i][i]);
}

Deno.test("the basis is orthonormal", () => {
  // Simpson's rule, since the recurrence was made with Gauss's.
  const count = 20_001, points = range(count).map((p) => 2 * p / (count - 1) - 1);
  const weights = points.map((_, p) => (p % (count - 1) === 0 ? 1 : p % 2 ? 4 : 2) / (3 * (count - 1)));
  const [table] = lineTables(points, MOST_DEGREE, 0), degrees = range(MOST_DEGREE + 1);
  const rows = degrees.map((j) => table.subarray(j * count, (j + 1) * count));
  for (const i of degrees) {
    const weighted = rows[i].map((value, p) => value * weights[p]);
    assertClose(rows.map((row) => dot(row, weighted)), degrees.map((j) => Number(i === j)), 1e-6);
  }
});

Deno.test("the basis's derivatives match finite differences, up to the fourth", () => {
  const points = Float64Array.of(-1, 0, 1, ...randomVector(9, 1)), step = 1e-6;
  const [behind, here, ahead] = [-step, 0, step].map((by) => lineTables(points.map((x) => x + by), 16, 4));
  for (const order of range(4)) {
    assertClose(here[order + 1], ahead[order].map((value, i) => (value - behind[order][i]) / (2 * step)), 1e-7);
  }
});

Deno.test("a restricted patch is the same function, with the same slopes", () => {
  fc.assert(
    fc.property(seeds, fc.integer({ min: 1, max: 3 }), (seed, dimensions) => {
      // The part's nodes have other frequencies, so only a function that the degree resolves is kept to rounding.
      const degree = 14, weights = randomVector(2 * widthOf(dimensions, degree), seed);
      const patch = { degree, weights: weights.fill(0, 2 * widthOf(dimensions, 4)) }, axes = range(dimensions);
      const whole: Box = axes.map(() => [-1, 1]), local = axes.map((k) => randomVector(10, seed + 1 + k));
      const part: Box = axes.map((k) =>
        [-1, 0.1].map((low, i) => randomVector(2, seed - k, low, low + 0.9)[i]) as never
      );
      const placed = part.map(([low, high], k) => local[k].map((x) => low + (high - low) * (x + 1) / 2));
      const wanted = [0, 1].map((field) => ({ field, orders: axes.map((k) => k ? 0 : field) }));
      const expected = evaluatePatch([patch, whole], wanted, placed);
      evaluatePatch([restrict(patch, part), part], wanted, local).forEach((v, i) => assertClose(v, expected[i], 1e-9));
    }),
    seeded(20),
  );
});

/** A random positive definite matrix and load for each element, on the unknowns of the links that it has. */
function elementsOn(links: readonly (readonly [a: number, b: number, size: number])[], seed: number) {
  const held = new Map<number, { groups: Group[]; places: number[] }>();
  let unknowns = 0;
  for (const [a, b, size] of links) {
    const group = { size, uses: 2 };
    for (const end of [a, b]) {
      if (!held.has(end)) held.set(end, { groups: [], places: [] });
      held.get(end)!.groups.push(group);
      held.get(end)!.places.push(...range(size).map((i) => unknowns + i));
    }
    unknowns += size;
  }
  const parts = [...held.values()].map(({ groups, places }, e) => {
    const n = places.length, random = randomVector(n * n, seed + e);
    const matrix = random.map((value, at) =>
      value + random[at % n * n + Math.floor(at / n)] + (at % (n + 1) ? 0 : 3 * n)
    );
    return { groups, places, matrix, load: randomVector(n, seed + e + 1) };
  });
  return { parts, unknowns };
}

/** The solution by fronts. Both elements of a link must be handed the same values. */
async function solveByFronts(
  engine: Engine,
  { parts, unknowns }: ReturnType<typeof elementsOn>,
): Promise<Float64Array> {
  using arena = new Arena();
  using frontal = new Frontal(engine, new FactorStore());
  const loads = Float64Array.from(parts.flatMap(({ load }) => [...load])),
    starts = new Map<Element, [number, number]>();
  using sweeps = new Sweeps(engine, loads.length);
  let next = arena.allocate(parts.reduce((sum, { matrix }) => sum + matrix.length, 0)), start = 0;
  for (const { groups, matrix, places: { length } } of parts) {
    const address = next;
    view(address, matrix.length).set(matrix);
    starts.set({ groups, scratch: 0, work: 0, form: () => [address, length] }, [start, length]);
    [next, start] = [next + matrix.length, start + length];
  }
  await frontal.factor(agglomerate([...starts.keys()]));
  const own = arena.allocate(loads.length);
  sweeps.record(frontal.stages(sweeps.arena, (element) => {
    const [start, length] = starts.get(element)!, vector = own + start, all = sweeps.vector + start;
    return {
      ...{ vector, work: length },
      up: (program) => copy(program, [vector, 0], [all, 0], [1, length]),
      down: (program) => copy(program, [all, 0], [vector, 0], [1, length]),
    };
  }));
  const solved = sweeps.apply(loads), x = new Float64Array(unknowns), places = parts.flatMap(({ places }) => places);
  places.forEach((place, i) => x[place] = solved[i]);
  assertEquals(solved, Float64Array.from(places, (place) => x[place]));
  return x;
}

onBothEngines("fronts solve any graph of elements as a dense solve does", async (engine) => {
  const sizes = fc.constantFrom(1, 2, 5, 7, 13, 50), links = fc.tuple(fc.nat(11), fc.nat(11), sizes);
  const graphs = fc.array(links.filter(([a, b]) => a !== b), { minLength: 1, maxLength: 20, size: "max" });
  await fc.assert(
    fc.asyncProperty(graphs, seeds, async (graph, seed) => {
      const system = elementsOn(graph, seed), load = new Float64Array(system.unknowns);
      const matrix = Array.from(load, () => load.slice());
      for (const { places, ...own } of system.parts) {
        places.forEach((row, i) => {
          load[row] += own.load[i];
          places.forEach((column, j) => matrix[row][column] += own.matrix[i * places.length + j]);
        });
      }
      assertClose(await solveByFronts(engine, system), solveDense(matrix, load), 1e-12);
    }),
    seeded(20),
  );
});

Deno.test("property: a sweep solves with a triangle of any shape, and reads and writes nothing else", () => {
  const ways = fc.constantFrom("forward" as const, "backward" as const);
  const property = fc.property(fc.nat(27), fc.nat(9), ways, seeds, (pivots, outer, way, seed) => {
    using arena = new Arena();
    const n = pivots + outer, stride = n + 1, random = randomVector(n * stride, seed);
    // The factor is the upper rows of U, with each pivot's reciprocal. The other rows of U are the identity's.
    const u = (i: number, j: number) => i === j ? (i < pivots ? 4 : 1) : i < j && i < pivots ? random[i * n + j] : 0;
    const stored = (i: number, j: number) => i >= pivots || j < i || j === n ? NaN : i === j ? 1 / 4 : u(i, j);
    const factor = arena.store(random.map((_, at) => stored(Math.floor(at / stride), at % stride)));
    const x = randomVector(n, seed + 1), program = new Program();
    const load = x.map((_, i) => x.reduce((sum, value, j) => sum + value * (way === "forward" ? u(j, i) : u(i, j)), 0));
    const vector = arena.store(Float64Array.of(7, ...load, 7));
    sweep(program, way, [factor, stride], [pivots, n], vector + 1);
    run(record(arena, [program]), WASM);
    assertClose(view(vector, n + 2), [7, ...x, 7], 1e-12);
  });
  fc.assert(property, seeded(200));
});

Deno.test("a chain of 5,000 elements is solved, whether its links are even or grow along it", async () => {
  for (const sizeOf of [() => 2, (i: number) => 1 + Math.floor(i / 1000)]) {
    const system = elementsOn(range(4999).map((i) => [i, i + 1, sizeOf(i)]), 1), x = await solveByFronts(WASM, system);
    const left = new Float64Array(x.length);
    for (const { places, matrix, load } of system.parts) {
      const own = Float64Array.from(places, (place) => x[place]), n = places.length;
      places.forEach((row, i) => left[row] += load[i] - dot(own, matrix.subarray(i * n, (i + 1) * n)));
    }
    assertLess(Math.sqrt(dot(left, left)), 1e-11);
  }
});

const LINE: Problem = { domain: { x: [0, 2] }, equations: "u_xx + u*u_x = sin(x)", boundary: { all: "u = x" } };
const RING: Problem = {
  ...{ domain: { x: [0, 1], y: [-1, 2] }, fields: ["u", "v"], periodic: ["x"] },
  equations: ["u_xx + u_yy = u*v + y", "v_xx + v_yy = sin(u_x) + v"],
  boundary: { all: ["u = y", "v_n + v = u^2"] },
};
const DISC: Problem = {
  ...{ domain: { x: [-1, 1], y: [-1, 1] }, inside: { rim: "x^2 + y^2 < 1" } },
  ...{ equations: "u_xx + u_yy = exp(u)", boundary: { rim: "u_n + u = x" } },
};
const CUBE: Problem = {
  domain: { x: [0, 1], y: [0, 1], z: [0, 2] },
  ...{ equations: "u_xx + u_yy + u_zz = u^3 + x", boundary: { all: "u = z" } },
};

const BALL: Problem = { ...CUBE, inside: { ball: "x^2 + y^2 + z^2 < 1" } };
const SLAB: Problem = { ...CUBE, inside: { cut: "x + y + z < 3.5" } };

/** A problem on one patch or on four uneven ones, linearised at random weights. */
async function systemOf(engine: Engine, problem: Problem, { cut = true, degree = 6 } = {}) {
  const grids = holdGrids(), model = readProblem(problem), { box } = model, last = box.length - 1;
  const shape = shapeOf({ dimensions: box.length, degree, fields: model.fields.length });
  const zero = { degree: 0, weights: new Float64Array(shape.fields) };
  const split = (axis: number, part: number, below: PatchTree = zero, above: PatchTree = zero): PatchTree => (
    { axis, at: box[axis][0] + part * (box[axis][1] - box[axis][0]), below, above }
  );
  const layout = { model, equations: model.equations, forms: formsOf(model), box, shape, count: degree + 2 };
  const mesh = await Mesh.open(layout, cut ? split(0, 0.4, split(last, 0.3), split(last, 0.7)) : zero, {
    inspect: () => undefined,
    pause: () => {},
  });
  const system = new PatchSystem(engine, mesh, model.fields.map(() => 1), new Map());
  system.connect();
  system.weigh("all");
  system.moveTo(randomVector(system.x.length, 1, -0.01, 0.01));
  return { system, [Symbol.dispose]: () => [system, mesh, grids].forEach((held) => held[Symbol.dispose]()) };
}

onBothEngines("the patches' Jacobian matches finite differences, and its transpose is its adjoint", async (engine) => {
  for (const problem of [LINE, RING, DISC, CUBE, BALL]) {
    using held = await systemOf(engine, problem);
    const { system } = held, { x, jacobian } = system, direction = randomVector(x.length, 2), step = 1e-7;
    const change = jacobian.apply(direction), rows = jacobian.joinSeams(randomVector(jacobian.rows, 3));
    assertClose([dot(jacobian.applyTransposed(rows), direction)], [dot(rows, change)], 1e-11);
    const [behind, ahead] = [-step, step].map((by) => (system.moveTo(addScaled(x, by, direction)), system.rows));
    assertClose(change, ahead.map((value, i) => (value - behind[i]) / (2 * step)), 1e-7);
  }
});

/** Random weights, of which only the first `width` in each patch are not zero, and JᵀJ times them. */
function normalPair({ jacobian, x: { length } }: PatchSystem, width: number, seed = 4): [Float64Array, Float64Array] {
  const x = randomVector(length, seed).map((value, i) => i % jacobian.width < width ? value : 0);
  return [x, jacobian.applyTransposed(jacobian.apply(x))];
}

onBothEngines("eliminating the seams inverts JᵀJ, at the degrees of the fit and of the estimate", async (engine) => {
  for (const problem of [LINE, RING, DISC]) {
    using held = await systemOf(engine, problem);
    using factors = new SeamElimination(engine);
    const { system } = held;
    for (const width of [system.fitted, system.jacobian.width]) {
      const inverse = await factors.inverse(system.jacobian, width);
      const [x, product] = normalPair(system, width);
      assertClose(inverse.apply(product), x, 1e-5, `${problem.equations}`);
    }
  }
});

onBothEngines("with three coordinates one patch's factor inverts JᵀJ", async (engine) => {
  for (const problem of [CUBE, SLAB]) {
    using held = await systemOf(engine, problem, { cut: false });
    using factors = new SeamElimination(engine);
    const { system } = held;
    for (const width of [system.fitted, system.jacobian.width]) {
      const inverse = await factors.inverse(system.jacobian, width), [x, product] = normalPair(system, width);
      assert(inverse.direct);
      assertClose(inverse.apply(product), x, 1e-7);
    }
  }
});

onBothEngines("with three coordinates the seams' modes precondition JᵀJ", async (engine) => {
  using held = await systemOf(engine, CUBE);
  using factors = new SeamElimination(engine);
  const { system, system: { jacobian } } = held;
  const rough = await factors.inverse(jacobian, jacobian.width), [x, a] = normalPair(system, Infinity);
  const [, b] = normalPair(system, Infinity, 5);
  assertEquals(rough.direct, false);
  assertClose([dot(a, rough.apply(b))], [dot(b, rough.apply(a))], 1e-8, "symmetry");
  const solved = await system.solve({ rows: jacobian.apply(x) }, { level: "estimate", tolerance: 1e-8 });
  assertClose(solved.x, x, 1e-6);
  assertLess(solved.iterations, 100);
});

Deno.test("conjugate gradients find the dense least-squares solution, and say when they have not", async () => {
  await fc.assert(
    fc.asyncProperty(seeds, fc.integer({ min: 3, max: 15 }), fc.boolean(), async (seed, n, loaded) => {
      const columns = range(n).map((j) => randomVector(40, seed + j).map((value) => value * 2 ** j));
      const rows = randomVector(40, seed + n), load = loaded ? randomVector(n, seed + n + 1) : undefined;
      const applyTransposed = (r: Float64Array) => Float64Array.from(columns, (column) => dot(column, r));
      const equations = {
        ...{ apply: (x: Float64Array) => combine(columns, x), applyTransposed, pause: () => {} },
        precondition: (gradient: Float64Array) => gradient.map((value, j) => value / dot(columns[j], columns[j])),
        norm: (x: Float64Array) => Math.hypot(...x),
      };
      const side = applyTransposed(rows).map((value, j) => value + (load?.[j] ?? 0));
      const within = (iterations: number) =>
        conjugateGradients(equations, { rows, load }, { tolerance: 1e-10, iterations });
      const { x, left, converged } = await within(100);
      assert(converged && !(await within(1)).converged);
      assertClose(x, solveDense(columns.map(applyTransposed), side), 1e-8);
      assertClose(left, addScaled(rows, -1, combine(columns, x)), 1e-11);
    }),
    seeded(40),
  );
});

Deno.test("the contacts of a tree are the pairs of leaves that share a face", () => {
  fc.assert(
    fc.property(seeds, fc.integer({ min: 1, max: 3 }), fc.subarray([0, 1, 2]), (seed, dimensions, wrapped) => {
      const random = seededRandom(seed), pick = (count: number) => Math.floor(count * random());
      const axes = range(dimensions), periodic = wrapped.filter((axis) => axis < dimensions);
      const root = new Cell<number>(axes.map(() => [-1, 1])), cells = [root];
      for (let cuts = pick(40); cuts > 0; cuts--) {
        const [cell] = cells.splice(pick(cells.length), 1), axis = pick(dimensions), [low, high] = cell.box[axis];
        cells.push(...cell.split(axis, low + (high - low) * (1 + pick(3)) / 4));
      }
      const leaves = cells.filter(() => random() < 0.9);
      leaves.forEach((leaf, i) => leaf.content = i + 1);
      const meet = (a: Box, b: Box, axis: number): boolean =>
        (a[axis][1] === b[axis][0] || periodic.includes(axis) && a[axis][1] === 1 && b[axis][0] === -1) &&
        axes.every((k) => k === axis || Math.max(a[k][0], b[k][0]) < Math.min(a[k][1], b[k][1]));
      const expected = leaves.flatMap((a) =>
        leaves.flatMap((b) => axes.filter((k) => meet(a.box, b.box, k)).map((k) => `${a.content} ${b.content} ${k}`))
      );
      const found = contactsIn(root, periodic).map(([a, b, axis]) => `${a.content} ${b.content} ${axis}`);
      assertEquals(found.sort(), expected.sort());
    }),
    seeded(200),
  );
});
