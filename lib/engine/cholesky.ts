/** Symmetric matrices, held as their upper triangles: Gram products and the blocked Cholesky factorisation. */
import { type Engine, runOnce, runs } from "./engine.ts";
import { view } from "./memory.ts";
import { COMMANDS, corner, type Matrix, type Product, Program } from "./program.ts";

const PANEL = 96;

/** Tasks that form the upper triangle of A Aᵀ (`transpose: "b"`) or Aᵀ A (`"a"`) in C, the largest first. */
export function gramTasks(engine: Engine, c: Matrix, a: Matrix, product: Product): Program[] {
  const [n, , k] = product.size,
    from = (i: number): Matrix => product.transpose === "b" ? corner(a, i) : corner(a, 0, i);
  const tiles = runs(0, n, Math.max(48, Math.min(576, 24 * Math.ceil(n / 24 / (2 + engine.threads)))));
  const pairs = tiles.flatMap((rows, i) => tiles.slice(i + 1).map((columns) => [rows, columns]));
  return [...pairs, ...tiles.map((tile) => [tile, tile])].map(([[i, height], [j, width]]) =>
    new Program().multiply(corner(c, i, j), from(i), from(j), {
      ...product,
      size: [height, width, k],
      symmetric: i === j,
    })
  );
}

/** B ← U⁻ᵀ B by halves, so that most of it is matrix products. BLAS does this itself. */
function solveRows(engine: Engine, program: Program, u: Matrix, b: Matrix, rows: number, columns: number): Program {
  if (rows <= 3 || engine.name === "blas") return program.command(COMMANDS.solveRows, [u[0], ...b, rows, columns]);
  const top = rows >> 1, rest = rows - top;
  solveRows(engine, program, u, b, top, columns)
    .multiply(corner(b, top), corner(u, 0, top), b, { size: [rest, columns, top], transpose: "a", update: "subtract" });
  return solveRows(engine, program, corner(u, top, top), corner(b, top), rest, columns);
}

/** Replace A by U, where A = Uᵀ U. Returns false if A is not positive definite to working precision. */
export async function cholesky(engine: Engine, a: Matrix, n: number): Promise<boolean> {
  for (const [start, size] of runs(0, n, PANEL)) {
    const block = corner(a, start, start), end = start + size, rest = n - end;
    runOnce(engine, [new Program().command(COMMANDS.factor, [...block, size])]);
    if (!(view(corner(a, end - 1, end - 1)[0], 1)[0] > 0)) return false;
    runOnce(
      engine,
      runs(end, n, 144).map(([j, width]) => solveRows(engine, new Program(), block, corner(a, start, j), size, width)),
    );
    const product: Product = { size: [rest, rest, size], transpose: "a", update: "subtract" };
    runOnce(engine, gramTasks(engine, corner(a, end, end), corner(a, start, end), product));
    await engine.pause();
  }
  return true;
}

/** Solve Uᵀ U x = b, in place. */
export function choleskySolve([address, stride]: Matrix, x: Float64Array): Float64Array {
  const n = x.length, u = view(address, n * stride);
  for (let i = 0; i < n; i++) {
    const row = i * stride, value = x[i] /= u[row + i];
    for (let j = i + 1; j < n; j++) x[j] -= value * u[row + j];
  }
  for (let i = n - 1; i >= 0; i--) {
    const row = i * stride;
    let even = x[i], odd = 0, j = i + 1;
    for (; j + 1 < n; j += 2) {
      even -= u[row + j] * x[j];
      odd -= u[row + j + 1] * x[j + 1];
    }
    x[i] = (even + odd - (j < n ? u[row + j] * x[j] : 0)) / u[row + i];
  }
  return x;
}
