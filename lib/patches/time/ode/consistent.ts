/** Values and rates that obey both the equations and what is known at a start, by Levenberg-Marquardt. */
import { evaluateAt } from "../../../expression/evaluate.ts";
import type { Gradients } from "../../../expression/lanes.ts";
import { leafName, leaves } from "../../../expression/walk.ts";
import { gaussNewton, levenbergMarquardt, type Linearised } from "../../../numerics/optimisers/gauss_newton.ts";
import { SparseLU } from "../../../numerics/sparse_lu.ts";
import { FIRST_VALUES } from "../../tuning.ts";
import type { OdeSystem } from "./system.ts";

const ITERATIONS = 100, DAMPING = { first: 1e-14, most: 1e30, fall: 100 } as const;
/** A residual is met within so many times its rounding, and has stalled if a step leaves this part of the squares. */
const MET = 8 * Number.EPSILON, STALLED = 0.999;

/** A linearised residual, with the size of its terms. */
interface Row {
  readonly value: number;
  readonly magnitude: number;
  readonly slopes: readonly (readonly [input: number, slope: number])[];
}

/** The residual that is met worst, and by what part of its terms it is missed. */
export interface Misfit {
  readonly row: number;
  readonly value: number;
  readonly part: number;
}

function rowsAt(gradients: Gradients, inputs: Float64Array): Row[] {
  const { values, magnitudes, starts, columns, slopes } = gradients;
  gradients.inputs.set(inputs);
  gradients.run();
  return Array.from(values, (value, i) => ({
    value,
    magnitude: magnitudes[i],
    slopes: Array.from(
      columns.subarray(starts[i], starts[i + 1]),
      (input, k) => [input, slopes[starts[i] + k]] as const,
    ),
  }));
}

const steepestOf = ({ slopes }: Pick<Row, "slopes">): number =>
  slopes.reduce((most, [, slope]) => Math.max(most, Math.abs(slope)), 0);

/** For rows that are scaled to a largest slope of 1, the step of each damping. Columns are scaled alike. */
function dampedSteps(
  rows: readonly Row[],
  free: readonly number[],
): { scales: number[]; stepFor(damping: number): number[] } {
  const indices = new Map(free.map((input, j) => [input, j])),
    units = free.map(() => 0),
    size = rows.length + free.length;
  const own = rows.map(({ slopes }) => slopes.filter(([input, slope]) => slope !== 0 && indices.has(input)));
  const largest = own.map((slopes) => steepestOf({ slopes }));
  const entries = own.flatMap((slopes, i) =>
    slopes.map(([input, slope]) => [i, indices.get(input)!, slope / largest[i]])
  );
  for (const [, j, slope] of entries) units[j] = Math.max(units[j], Math.abs(slope));
  // The augmented system r + J d = −residuals, Jᵀ r = λ d keeps the sparsity of J.
  const all = [
    ...entries.flatMap((
      [i, j, slope],
    ) => [[i, rows.length + j, slope / units[j]], [rows.length + j, i, slope / units[j]]]),
    ...Array.from({ length: size }, (_, i) => [i, i, 1]),
  ];
  const lu = new SparseLU({ height: size, width: size, rows: all.map(([i]) => i), columns: all.map(([, j]) => j) });
  const scales = largest.map((slope) => slope || Infinity), ones = new Float64Array(size).fill(1);
  function stepFor(damping: number): number[] {
    const values = new Float64Array(2 * all.length), side = new Float64Array(2 * size), solution = side.slice();
    all.forEach(([i, j, value], k) => values[2 * k] = i === j && i >= rows.length ? -damping : value);
    rows.forEach(({ value }, i) => side[2 * i] = -value / scales[i]);
    if (lu.factor(values, ones)) lu.solve(side, solution);
    return units.map((unit, j) => unit && solution[2 * (rows.length + j)] / unit);
  }
  return { scales, stepFor };
}

/** Solving rows that were first `start` leaves some rounding of them in all the others, which does not count. */
function misfitOf(rows: readonly Row[], start: readonly Row[]): Misfit {
  const moved = start.map((row) => Math.abs(row.value) / steepestOf(row)).filter(Number.isFinite);
  const rounding = MET * moved.reduce((a, b) => Math.max(a, b), 0);
  return rows.map((row, i) => {
    const part = Math.max(Math.abs(row.value) - rounding * steepestOf(row), 0) / row.magnitude || 0;
    return { row: i, value: row.value, part: Number.isFinite(row.value) ? Math.min(part, 1) : Infinity };
  }).reduce((a, b) => b.part > a.part ? b : a);
}

/** Moves the `free` ones of the inputs until the rows vanish, as far as they can. */
async function settle(
  rowsOf: (inputs: Float64Array) => Row[],
  inputs: Float64Array,
  free: readonly number[],
): Promise<Misfit> {
  let rows = rowsOf(inputs);
  const start = rows;
  function linearise(): Linearised<true> | true {
    if (
      rows.every(({ value, magnitude }) => Math.abs(value) <= MET * magnitude) ||
      rows.some(({ value }) => !Number.isFinite(value))
    ) return true;
    const { scales, stepFor } = dampedSteps(rows, free);
    const squaresOf = (some: readonly Row[]): number =>
      some.reduce((sum, { value }, i) => sum + (value / scales[i]) ** 2, 0);
    const before = squaresOf(rows);
    return before === 0 || {
      trial(damping): boolean {
        const moved = inputs.slice();
        stepFor(damping).forEach((change, j) => moved[free[j]] += change);
        const there = rowsOf(moved);
        if (!(squaresOf(there) < before)) return false;
        inputs.set(moved);
        rows = there;
        return true;
      },
      conclude: () => squaresOf(rows) > STALLED * before || undefined,
    };
  }
  const next = (damping: number): number => Math.max(damping / DAMPING.fall, DAMPING.first);
  const rule = levenbergMarquardt({ ...DAMPING, next });
  await gaussNewton(() => Promise.resolve(linearise()), { rule, iterations: ITERATIONS });
  return misfitOf(rows, start);
}

const allBut = (count: number, fixed: { has(input: number): boolean }): number[] =>
  Array.from({ length: count }, (_, input) => input).filter((input) => !fixed.has(input));

/** The variables that a condition such as `u = 1` gives outright, and so exactly. */
function statedValues({ model, variables }: OdeSystem, time: number): Map<number, number> {
  const indices = new Map(
      variables.flatMap((own, j) => own.kind === "field" ? [[leafName(own), j] as const] : []).reverse(),
    ),
    at = new Map([["t", time]]);
  return new Map(model.initial.flatMap(({ left, right }) => {
    const j = left.kind === "field" ? indices.get(leafName(left)) : undefined;
    const isKnown = leaves(right).every(({ kind }) => kind !== "field");
    return j !== undefined && isKnown ? [[j, evaluateAt(right, at)] as const] : [];
  }));
}

/** The system's inputs at its first time. The misfit's rows are the residuals, and then the initial conditions. */
export async function firstInputs(system: OdeSystem, time: number): Promise<{ inputs: Float64Array; misfit: Misfit }> {
  const { size, at, jacobian } = system,
    stated = statedValues(system, time),
    conditions = system.gradientsOf(system.initial);
  const rowsOf = (inputs: Float64Array): Row[] => [...rowsAt(jacobian, inputs), ...rowsAt(conditions, inputs)];
  let best: Awaited<ReturnType<typeof firstInputs>> | undefined;
  for (const value of FIRST_VALUES) {
    const inputs = new Float64Array(system.inputs.length).fill(value, 0, 2 * size);
    [inputs[at.time], inputs[at.free]] = [time, 1];
    for (const [j, own] of stated) inputs[j] = own;
    const misfit = await settle(rowsOf, inputs, allBut(2 * size, stated));
    if (!best || misfit.part < best.misfit.part / 2) best = { inputs, misfit };
    if (misfit.part < Math.sqrt(MET)) break;
  }
  return best!;
}

/**
 * After a term has jumped, moves the inputs onto the equations again. What those differentiate cannot jump, and is
 * kept.
 */
export async function settleAgain(system: OdeSystem, inputs: Float64Array): Promise<void> {
  const { size, jacobian } = system, before = inputs.slice();
  const kept = rowsAt(jacobian, inputs).map(({ slopes }) =>
    slopes.filter(([input, slope]) => input >= size && slope !== 0).map(([input, slope]) =>
      [input - size, slope] as const
    )
  );
  const fixed = new Set(kept.flatMap((slopes) => slopes.length === 1 ? [slopes[0][0]] : []));
  const keptAt = (now: Float64Array): Row[] =>
    kept.filter(({ length }) => length > 1).map((slopes) => ({
      value: slopes.reduce((sum, [j, slope]) => sum + slope * (now[j] - before[j]), 0),
      magnitude: slopes.reduce((sum, [j, slope]) => sum + Math.abs(slope * now[j]), 0),
      slopes,
    }));
  await settle((now) => [...rowsAt(jacobian, now), ...keptAt(now)], inputs, allBut(2 * size, fixed));
}
