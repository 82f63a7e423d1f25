/** Dense Cholesky and QR factorisations, in blocks and on all threads. */
import { type Engine, runOnce, runs } from "./engine.ts";
import { Arena, paddedLength, view } from "./memory.ts";
import { COMMANDS, corner, type Matrix, type Product, Program } from "./program.ts";
import { SCRATCH } from "./wat.ts";

// Symmetric matrices, held as their upper triangles: Gram products and the blocked Cholesky factorisation.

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

// Ridge least squares by blocked Householder QR.
//
// The matrix is held by columns, with the ridge as a triangle below it. A column then only ever meets `rows` entries,
// and the R of one batch of rows can take the ridge's place under the next batch, which bounds the memory.

/** Columns factored together, and columns that one task updates. */
const REFLECTORS = 48, STRIP = 96;
const WORK: Matrix = [SCRATCH, REFLECTORS], MORE_WORK: Matrix = [SCRATCH + STRIP * REFLECTORS, REFLECTORS];
const SCRATCH_SIZE = 2 * STRIP * REFLECTORS;

export class QR implements Disposable {
  /** Row j is column j of the matrix: write its first `rows` entries, then call `factor`. */
  readonly matrix: Matrix;
  readonly #arena = new Arena();
  /** For each panel, the T of its reflector I − V T Vᵀ, and R's diagonal block, whose place V has taken. */
  readonly #t: Matrix;
  readonly #diagonal: Matrix;

  constructor(readonly engine: Engine, readonly rows: number, readonly columns: number) {
    const stride = paddedLength(rows + columns), small = columns * REFLECTORS;
    // One more column holds the right-hand side.
    const address = this.#arena.allocate(stride * (columns + 1) + 2 * small);
    this.matrix = [address, stride];
    this.#t = [address + stride * (columns + 1), REFLECTORS];
    this.#diagonal = [this.#t[0] + small, REFLECTORS];
  }

  /** One column, with the part in the triangle. */
  column(j: number): Float64Array {
    return view(corner(this.matrix, j)[0], this.rows + this.columns);
  }

  /** Put a diagonal matrix in the triangle. */
  setRidge(ridge: ArrayLike<number>): void {
    for (let j = 0; j < this.columns; j++) this.column(j).fill(0, this.rows)[this.rows + j] = ridge[j];
  }

  /** Move R to the triangle, to be factored again under new rows. */
  carry(): void {
    for (let j = 0; j < this.columns; j++) {
      const column = this.column(j), inPanel = j % REFLECTORS;
      column.copyWithin(this.rows, 0, j - inPanel).fill(0, this.rows + j);
      column.set(view(corner(this.#diagonal, j)[0], inPanel + 1), this.rows + j - inPanel);
    }
  }

  /** Apply the reflectors of the columns `[first, first + width)` to `count` columns from `target`. */
  #reflect(program: Program, first: number, width: number, target: number, count: number): Program {
    const v = corner(this.matrix, first, first), a = corner(this.matrix, target, first), length = this.rows + width;
    return program
      .multiply(WORK, a, v, { size: [count, width, length], transpose: "b" })
      .multiply(MORE_WORK, WORK, corner(this.#t, first, first % REFLECTORS), { size: [count, width, width] })
      .multiply(a, MORE_WORK, v, { size: [count, length, width], update: "subtract" });
  }

  /** Factor a panel by halves (Elmroth and Gustavson), so that it too is mostly matrix products. */
  #factorPanel(program: Program, first: number, width: number): Program {
    const inPanel = first % REFLECTORS, t = corner(this.#t, first, inPanel);
    if (width === 1) {
      const v = corner(this.matrix, first, first);
      return program.multiply(t, v, v, { size: [1, 1, this.rows + 1], transpose: "b" })
        .command(COMMANDS.reflect, [v[0] - inPanel, inPanel, corner(this.#diagonal, first)[0], t[0]]);
    }
    const left = width >> 1, right = width - left, middle = first + left;
    this.#factorPanel(program, first, left);
    this.#reflect(program, first, left, middle, right);
    this.#factorPanel(program, middle, right);
    const v1 = corner(this.matrix, first, middle), v2 = corner(this.matrix, middle, middle);
    return program
      .multiply(WORK, v1, v2, { size: [left, right, this.rows], transpose: "b" })
      .multiply(MORE_WORK, t, WORK, { size: [left, right, left] })
      .multiply(corner(t, 0, left), MORE_WORK, corner(t, left, left), {
        size: [left, right, right],
        update: "subtract",
      });
  }

  async factor(): Promise<void> {
    view(this.#t[0], this.columns * REFLECTORS).fill(0);
    const panels = runs(0, this.columns, REFLECTORS);
    runOnce(this.engine, [this.#factorPanel(new Program(), ...panels[0])], SCRATCH_SIZE);
    for (let p = 0; p + 1 < panels.length; p++) {
      const [next, width] = panels[p + 1];
      // The next panel is factored while the other threads update the rest.
      const ahead = this.#factorPanel(this.#reflect(new Program(), ...panels[p], next, width), next, width);
      const strip = this.columns - next > 4 * STRIP * this.engine.threads ? STRIP : STRIP / 2;
      const rest = runs(next + width, this.columns, strip).map((part) =>
        this.#reflect(new Program(), ...panels[p], ...part)
      );
      runOnce(this.engine, [ahead, ...rest], SCRATCH_SIZE);
      await this.engine.pause();
    }
  }

  /** The leading part of Qᵀ times a right-hand side, given as its values on the rows and on the triangle. */
  project(top: Float64Array, bottom: Float64Array): Float64Array {
    const side = this.column(this.columns).fill(0), program = new Program();
    side.set(top);
    side.set(bottom, this.rows);
    for (const panel of runs(0, this.columns, REFLECTORS)) this.#reflect(program, ...panel, this.columns, 1);
    runOnce(this.engine, [program], SCRATCH_SIZE);
    return side.slice(0, this.columns);
  }

  /** Entry (i, j) of R, for i ≤ j. */
  entry(i: number, j: number): number {
    const start = j - j % REFLECTORS;
    return i < start ? this.column(j)[i] : view(corner(this.#diagonal, j)[0], REFLECTORS)[i - start];
  }

  /** R⁻¹ times a vector, in place. */
  backSubstitute(x: Float64Array): Float64Array {
    for (let j = this.columns - 1; j >= 0; j--) {
      const start = j - j % REFLECTORS,
        column = this.column(j),
        diagonal = view(corner(this.#diagonal, j)[0], REFLECTORS);
      const value = x[j] = diagonal[j - start] === 0 ? 0 : x[j] / diagonal[j - start];
      for (let i = 0; i < start; i++) x[i] -= value * column[i];
      for (let i = start; i < j; i++) x[i] -= value * diagonal[i - start];
    }
    return x;
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
