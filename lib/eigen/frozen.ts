/** An eigenproblem's statements with their coefficients frozen at a point, for fields that vary along one direction alone. */
import { remember } from "../core/remember.ts";
import { sub, symbol } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import { evaluateAll } from "../expression/evaluate.ts";
import { timesIn } from "../expression/letters.ts";
import { leaves } from "../expression/walk.ts";
import type { Value } from "../numerics/arnoldi.ts";
import { solveDense } from "../numerics/elimination.ts";
import { densePairs } from "../numerics/schur.ts";
import { type Condition, type Model, normalSymbol } from "../problem/model.ts";

/** The term (a + λb) dⁿu/dsⁿ of one field in one statement. */
export type Term = Readonly<Record<"row" | "field" | "order" | "a" | "b", number>>;

/** A square matrix by its rows, such as that of d/ds on some functions of s. */
export type Matrix = number[][];

/** What is left of a sum below this part of its terms is rounding. */
const CANCELLED = 1e-10;

const slopesOf = remember((model: Model) =>
  remember((statements: readonly Condition[]) => {
    const terms = statements.flatMap(({ left, right }, row) => {
      const residual = sub(left, right);
      return leaves(residual).filter((leaf) => leaf.kind === "field").map((leaf) => ({
        row,
        field: model.fields.indexOf(leaf.name),
        orders: model.coordinates.map((name) => timesIn(leaf.by, name)),
        slope: partial(residual, leaf),
      }));
    });
    return { terms, outputs: terms.flatMap(({ slope }) => [slope, partial(slope, symbol(model.eigenvalue!.name))]) };
  })
);

/** The terms of some statements at a point, where s runs against the unit vector `normal`. */
export function frozenAt(
  model: Model,
  statements: readonly Condition[],
  { point, normal }: Record<"point" | "normal", readonly number[]>,
): Term[] {
  const { terms, outputs } = slopesOf(model)(statements), values = new Map([[model.eigenvalue!.name, 0]]);
  model.coordinates.forEach((name, k) => values.set(name, point[k]).set(normalSymbol(name), normal[k]));
  const slopes = evaluateAll(outputs, values, 1);
  const all = terms.map(({ row, field, orders }, t): Term => {
    const factor = orders.reduce((all, order, k) => all * (-normal[k]) ** order, 1);
    const order = orders.reduce((sum, own) => sum + own);
    return { row, field, order, a: factor * slopes[2 * t][0], b: factor * slopes[2 * t + 1][0] };
  });
  return [...Map.groupBy(all, ({ row, field, order }) => `${row} ${field} ${order}`).values()].map((alike) => {
    const [a, b] = (["a", "b"] as const).map((key) => {
      const total = alike.reduce((sum, term) => sum + term[key], 0);
      return alike.some((term) => Math.abs(total) < CANCELLED * Math.abs(term[key])) ? 0 : total;
    });
    return { ...alike[0], a, b };
  }).filter(({ a, b }) => a !== 0 || b !== 0);
}

const product = (left: Matrix, right: Matrix): Matrix =>
  left.map((row) => right[0].map((_, j) => row.reduce((sum, entry, k) => sum + entry * right[k][j], 0)));

/** The rows of some terms, for fields in the span of functions on which d/ds is `derivative`, as seen by `tests`. */
export function rowsOf(
  terms: readonly Term[],
  coefficient: (term: Term) => number,
  { derivative, tests, fields }: { derivative: Matrix; tests: Matrix; fields: number },
): Matrix {
  const size = derivative.length, powers = [tests], count = Math.max(...terms.map(({ row }) => row + 1));
  const rows = Array.from({ length: count * tests.length }, () => new Array<number>(fields * size).fill(0));
  for (const term of terms) {
    while (powers.length <= term.order) powers.push(product(powers.at(-1)!, derivative));
    powers[term.order].forEach((own, i) =>
      own.forEach((entry, j) => rows[term.row * tests.length + i][term.field * size + j] += coefficient(term) * entry)
    );
  }
  return rows;
}

export const identity = (size: number): Matrix =>
  Array.from({ length: size }, (_, i) => Array.from({ length: size }, (_, j) => Number(i === j)));

/** The dispersion relation: the eigenvalues, by size, at which the equations hold for functions with this d/ds. */
export function dispersion(equations: readonly Term[], derivative: Matrix, fields: number): Value[] {
  // Any shift will do that is no eigenvalue.
  const shift = -0.37, space = { derivative, tests: identity(derivative.length), fields };
  const shifted = rowsOf(equations, ({ a, b }) => a + shift * b, space);
  if (shifted.length !== fields * derivative.length) return [];
  const inverse = solveDense(shifted, rowsOf(equations, ({ b }) => b, space));
  if (!inverse.flat().every(Number.isFinite)) return [];
  const pairs = densePairs(inverse).map(({ re, im }) => ({ re, im, size: Math.hypot(re, im) }));
  const largest = Math.max(...pairs.map(({ size }) => size));
  return pairs.filter(({ size }) => size > CANCELLED * largest).sort((p, q) => q.size - p.size)
    .map(({ re, im, size }) => ({ re: shift - re / size ** 2, im: im / size ** 2 }));
}
