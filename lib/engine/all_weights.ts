/** The damped Gauss-Newton step for all of a network's weights, in whichever space is smaller. */
import type { DampedProblem } from "../optimisers/gauss_newton.ts";
import { cholesky, choleskySolve, gramTasks } from "./cholesky.ts";
import { runOnce } from "./engine.ts";
import { Arena, paddedLength, view } from "./memory.ts";
import type { Matrix } from "./program.ts";
import { type Rows, splitRows, type System } from "./system.ts";

/** The doubles of Jacobian held at once in weight space: 16 MB, which stays in the outer cache. */
const BUDGET = 2 ** 21;

/**
 * With fewer weights than rows the step is (JᵀJ + λ)⁻¹ Jᵀ r, and JᵀJ is summed over parts of J. Otherwise it is
 * Jᵀ (J Jᵀ + λ)⁻¹ r, where J is smaller than JᵀJ would be.
 */
export class AllWeights implements DampedProblem, Disposable {
  readonly inWeightSpace: boolean;
  readonly #arena = new Arena();
  readonly #parts: Rows[];
  readonly #order: number;
  readonly #jacobian: Matrix;
  readonly #gram: Matrix;
  readonly #factor: Matrix;
  readonly #constants: number;

  constructor(readonly system: System) {
    const { collocation } = system, size = system.parameters.length;
    this.#constants = collocation.variables.unknowns.length;
    this.inWeightSpace = size <= collocation.rows || this.#constants > 0;
    const order = this.#order = this.inWeightSpace ? size : collocation.rows, square = paddedLength(order);
    this.#parts = splitRows(collocation, this.inWeightSpace ? Math.max(BUDGET / size, 768) : collocation.rows);
    const stride = paddedLength(Math.max(...this.#parts.map(({ length }) => length)));
    this.#jacobian = [this.#arena.allocate(size * stride + 2 * order * square), stride];
    this.#gram = [this.#jacobian[0] + size * stride, square];
    this.#factor = [this.#gram[0] + order * square, square];
  }

  residuals(weights: Float64Array): Float64Array {
    this.system.parameters.set(weights);
    return this.system.residuals().slice();
  }

  async linearise(weights: Float64Array): Promise<void> {
    const { engine } = this.system.collocation, n = this.#order;
    this.residuals(weights);
    for (const [i, part] of this.#parts.entries()) {
      this.system.jacobian(this.#jacobian, part, true);
      const product = this.inWeightSpace
        ? { size: [n, n, part.length], transpose: "b", update: i ? "add" : undefined } as const
        : { size: [n, n, weights.length], transpose: "a" } as const;
      runOnce(engine, gramTasks(engine, this.#gram, this.#jacobian, product));
      await engine.pause();
    }
  }

  factor(damping: number): Promise<boolean> {
    const n = this.#order, [address, stride] = this.#factor, weights = n - this.#constants;
    const a = view(address, n * stride), gram = view(this.#gram[0], n * stride);
    let trace = 0;
    for (let i = 0; i < n; i++) a.set(gram.subarray(i * stride + i, i * stride + n), i * stride + i);
    for (let i = 0; i < weights; i++) trace += a[i * stride + i];
    const typical = trace / (this.system.parameters.length - this.#constants);
    // Weights are all of one kind and share a damping; a constant has its own units, so its damping follows its column.
    for (let i = 0; i < n; i++) a[i * stride + i] += damping * (i < weights ? typical : a[i * stride + i] || 1);
    return cholesky(this.system.collocation.engine, this.#factor, n);
  }

  step(weights: Float64Array, rows: Float64Array): Float64Array {
    const pull = (cotangent: Float64Array): Float64Array =>
      this.system.pullBack(new Float64Array(weights.length), cotangent);
    this.system.parameters.set(weights);
    return this.inWeightSpace
      ? choleskySolve(this.#factor, pull(rows))
      : pull(choleskySolve(this.#factor, rows.slice()));
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}
