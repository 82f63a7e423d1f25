/** The modes on the present patches, and the error of each. */
import { AUXILIARY } from "../adapt/constants.ts";
import { addScaled, dot } from "../core/vectors.ts";
import { estimateError, type PatchError } from "../estimate/patch_error.ts";
import type { Level, PatchSystem } from "../fit/patches/system.ts";
import type { Eigenvalue } from "../problem/model.ts";
import { arnoldi, blockFor, type Found, type Operator, type Pair, type Value } from "../numerics/arnoldi.ts";
import type { Pencil } from "./pencil.ts";
import { chosen, distance, eigenvalueOf, needed, type Sighting } from "./shift.ts";

/** A mode, of unit norm, and what is known of its error. */
export interface Candidate {
  readonly value: Value;
  readonly x: Float64Array;
  /** What the eigenvalue's terms read. It differs from x by what the iteration has left. */
  readonly source: Float64Array;
  /** The error of x as the solution of a problem with that source, which shows where to refine. */
  readonly found: PatchError;
  /** The relative error that the iteration has left. */
  readonly residual: number;
  /** The error of the mode as weights, its norm, and the error of the eigenvalue. */
  readonly weights: Float64Array;
  readonly error: number;
  readonly valueError: number;
}

/** The iteration's error is this part of the goal, but no less than its solves can give. */
const ACCURACY = { part: 0.01, least: 1e-13 } as const;
/** The linear solves leave up to this part of that accuracy, alike at both degrees, where no comparison shows it. */
const UNSEEN = 0.1;
/** A rough search only places the shift. */
const ROUGH = { accuracy: 1e-3, iterations: 5 } as const, ITERATIONS = 120;
/** Two degrees more remove at least half the error, so it is at most this many times what they change. */
const SATURATION = 2;
/** An eigenvalue below this part of its distance from the shift cannot be told from zero, and is held to that part. */
const ZERO = 0.01;

const accuracyFor = (goal: number): number => Math.max(ACCURACY.part * goal, ACCURACY.least);

/** The eigenpairs round the shift. Without `start`, the search begins afresh, so that a mode that has only now been resolved is found. */
export async function search(
  pencil: Pencil,
  asked: Eigenvalue,
  { goal, level = "fit", start }: { goal: number | "rough"; level?: Level; start?: readonly Float64Array[] },
): Promise<Found> {
  const { shift } = pencil;
  const { accuracy, iterations } = goal === "rough" ? ROUGH : { accuracy: accuracyFor(goal), iterations: ITERATIONS };
  const operator = pencil.inverse(level, accuracy), first = [...start ?? []];
  for (const noise of start ? [] : pencil.system.noise(blockFor(asked.count))) first.push(await operator.apply(noise));
  return await arnoldi(operator, first, {
    ...{ accuracy, iterations, repeated: goal === "rough" ? accuracy : goal },
    wanted: (values) => needed(asked, values.map((value) => eigenvalueOf(value, shift)), shift),
  });
}

/** The eigenvalues that a search has shown, by their distance from the shift. */
export function sightingsOf(pencil: Pencil, { values }: Found): Sighting[] {
  return values.map((value) => ({
    ...eigenvalueOf(value, pencil.shift),
    misfit: () => pencil.misfit(value.vectors()),
  }));
}

/** What each field's error is relative to. */
export function yardsticksOf({ sizes, mesh: { layout: { model } } }: PatchSystem): number[] {
  return sizes.map((size, f) => model.auxiliary.includes(model.fields[f]) ? size / AUXILIARY : size);
}

/** The larger of the relative errors of a mode and of its eigenvalue. */
export function relativeError({ value, error, valueError }: Candidate, shift: number): number {
  return Math.max(error, valueError / Math.max(distance(value, 0), ZERO * distance(value, shift)));
}

/** The modes that are asked for. Their errors leave out what near neighbours and a lack of symmetry make of them. */
export async function candidatesOf(
  pencil: Pencil,
  asked: Eigenvalue,
  { pairs, goal }: { pairs: readonly Pair[]; goal: number },
): Promise<Candidate[]> {
  const { system, shift } = pencil, values = pairs.map((pair) => eigenvalueOf(pair, shift)), all: Candidate[] = [];
  for (const i of chosen(asked, values, shift)) {
    const { re, im, vector, image, residual } = pairs[i], value = values[i];
    const factor = (re < 0 ? -1 : 1) / Math.hypot(re, im);
    const [x, source] = [image, vector].map((v) => v.map((weight) => factor * weight));
    pencil.hold(x, source);
    // Whether the dual weights are resolved does not depend on the mode, so it is asked once.
    const measure = { yardsticks: yardsticksOf(system), persistence: 0, goal: all.length === 0 ? goal : -1 };
    const found = await estimateError(system, measure), error = found.error + residual;
    const valueError = error * distance(value, shift) + Math.abs(value.im);
    all.push({ value, x, source, found, residual, weights: found.weights, error, valueError });
  }
  return all;
}

/** The size of some weights as the user measures it, with no tilt. */
function plainSizeOf(system: PatchSystem, x: Float64Array): number {
  const { norms } = system, { weights } = norms;
  norms.weights = undefined;
  const size = system.normOf(x, yardsticksOf(system));
  norms.weights = weights;
  return size;
}

/** What is left of x outside the span of some vectors. */
function outside(x: Float64Array, span: readonly Float64Array[], weighted: Operator["weighted"]): Float64Array {
  if (span.length === 0) return x;
  const [first, ...others] = span, dual = weighted(first), square = dot(first, dual);
  const without = (v: Float64Array): Float64Array => addScaled(v, -dot(v, dual) / square, first);
  return outside(without(x), others.map(without), weighted);
}

/**
 * The same modes with their whole errors, from the eigenproblem at two degrees more. Any combination of repeated modes is
 * a mode, so the error is the distance from the span of all whose eigenvalues cannot be told from its own.
 */
export async function compared(
  pencil: Pencil,
  asked: Eigenvalue,
  { candidates, pairs, goal }: { candidates: readonly Candidate[]; pairs: readonly Pair[]; goal: number },
): Promise<{ candidates: Candidate[]; complex?: Value }> {
  const { shift, system } = pencil, operator = pencil.inverse("estimate", goal), yardsticks = yardsticksOf(system);
  const finer = await search(pencil, asked, { goal, level: "estimate", start: pairs.map(({ image }) => image) });
  const values = finer.pairs.map((pair) => eigenvalueOf(pair, shift));
  const gap = (a: Value, b: Value): number => Math.hypot(a.re - b.re, Math.abs(a.im) - Math.abs(b.im));
  // Eigenvalues that are equally far from `near` may change places, so each is matched to the nearest that is still free.
  const free = new Set(values.keys());
  const noise = UNSEEN * accuracyFor(goal);
  let complex: Value | undefined;
  const whole = candidates.map((own) => {
    const { value, x, found } = own, [match] = [...free].sort((i, j) => gap(values[i], value) - gap(values[j], value));
    if (!free.delete(match)) return { ...own, error: 1 };
    const away = distance(value, shift), { residual } = finer.pairs[match];
    const moved = Math.max(SATURATION * gap(values[match], value) + residual * away, own.error * away, noise * away);
    if (Math.abs(value.im) * ZERO > Math.max(moved, goal * away)) complex ??= value;
    const repeats = finer.pairs.filter((_, j) => gap(values[j], values[match]) <= Math.max(goal * away, moved));
    const weights = outside(x, repeats.map(({ image }) => image), operator.weighted);
    const judged = Math.hypot(...system.norms.judged(weights, 0).map((square, f) => Math.sqrt(square) / yardsticks[f]));
    const change = Math.max(judged, system.tilt ? plainSizeOf(system, weights) / plainSizeOf(system, x) : 0);
    const error = Math.max(own.error, change / Math.sqrt(1 - Math.min(found.contraction ** 2, 1 - SATURATION ** -2)));
    return { ...own, weights, error, valueError: moved + Math.abs(value.im) };
  });
  return { candidates: whole, complex };
}
