/** The modes on the present patches, and the error of each. */
import { evaluate } from "../../expression/evaluate.ts";
import { volumeOf } from "../../geometry/partition.ts";
import { arnoldi, blockFor, type Found, type Operator, type Pair, type Value } from "../../numerics/arnoldi.ts";
import { addScaled, dot, norm } from "../../numerics/vectors.ts";
import { measureAlong } from "../../problem/coordinates.ts";
import type { Eigenvalue } from "../../problem/model.ts";
import { contains } from "../../problem/region.ts";
import { evaluatePatches } from "../../solution/patches/evaluate.ts";
import { estimateError, type PatchError } from "../estimate/error.ts";
import type { Level, PatchSystem } from "../fit/system.ts";
import { type Leaf, named, placed } from "../mesh/leaf.ts";
import { AUXILIARY } from "../tuning.ts";
import { chosen, distance, eigenvalueOf, needed, type Sighting } from "./shift.ts";
import {
  CLIMB,
  EQUAL_PEAKS,
  LEFT_BY_SOLVES,
  MODE_ACCURACY,
  MODE_ITERATIONS,
  NEAR_ZERO,
  RADIANS,
  ROUGH_SEARCH,
  SATURATION,
} from "./tuning.ts";

// The rows A + μB of an eigenproblem on patches, with A taken at a shift σ and μ = λ − σ.

/** At an eigenvalue this large, only the terms that hold it count in a residual. */
const HUGE = 1e80;

/** The system's one unknown constant is the eigenvalue, and its value is the shift. */
export class Pencil {
  constructor(readonly system: PatchSystem) {}

  get shift(): number {
    return [...this.system.unknowns.values()][0];
  }

  #linearise(value: number): void {
    const { system } = this, [name] = system.unknowns.keys();
    system.unknowns = new Map([[name, value]]);
    system.linearise();
  }

  /** Goes on at another shift, which takes new factors. */
  moveTo(shift: number): void {
    this.#linearise(shift);
    this.system.weigh("all");
  }

  /** The least and the largest size of eigenvalue at which its terms match the others, for a mode as wide as `width` or the domain. */
  scales(width = Infinity): [number, number] {
    const { shift, system: { sizes, mesh: { leaves, layout: { box: whole } } } } = this;
    const [without, only] = [0, HUGE].map((value) => {
      this.#linearise(value);
      return leaves.flatMap(({ own, box }) => {
        const stretch = box.map(([low, high], k) => Math.min(whole[k][1] - whole[k][0], width) / (high - low));
        return own.filter(({ form }) => !form.linear).flatMap((site) => site.rates(sizes.length, stretch))
          .map((rates) => rates.reduce((sum, rate, f) => sum + rate * sizes[f], 0));
      });
    });
    this.#linearise(shift);
    const ratios = without.flatMap((rate, i) => rate > 0 && only[i] > 2 * rate ? [rate / only[i] * HUGE] : []);
    return ratios.length > 0 ? [Math.min(...ratios), Math.max(...ratios)] : [1, 1];
  }

  /** Whether a mode at the shift can vary along an axis by more than so many radians across a patch. */
  outruns({ own: [site], box }: Leaf, axis: number, radians: number): boolean {
    const stretched = (along: number): number[] =>
      site.rates(this.system.sizes.length, box.map((_, k) => k === along ? RADIANS / radians : Infinity)).flat();
    const level = stretched(-1);
    return stretched(axis).some((rate, i) => rate > level[i] && rate - level[i] < level[i]);
  }

  /** B x. It leaves the factors as they are, since the rows are linear in the fields. */
  #byEigenvalue(x: Float64Array): Float64Array {
    this.system.x = x;
    this.system.linearise();
    return this.system.byUnknown(0);
  }

  /** Makes x the system's weights, and A x + B source its residuals. */
  hold(x: Float64Array, source: Float64Array): void {
    const { system } = this;
    system.rows = addScaled(this.#byEigenvalue(source), 1, system.jacobian.apply(x));
    system.x = x;
  }

  /** The part of its source that an image leaves unexplained: near 0 for a resolved mode, and near 1 for an artefact. */
  misfit({ vector, image }: Pick<Pair, "vector" | "image">): number {
    const source = this.#byEigenvalue(vector);
    return norm(addScaled(source, 1, this.system.jacobian.apply(image))) / norm(source);
  }

  /** The operator that takes v to the u of least ‖A u + B v‖. Its eigenvalues are 1/μ. */
  inverse(level: Level, tolerance: number): Operator {
    const { system } = this, factors = system.sizes.map((size) => size ** -2);
    return {
      weighted: (x) => system.norms.weighted(x, factors),
      apply: async (v) => {
        await system.engine.pause();
        const { x } = await system.solve({ rows: this.#byEigenvalue(v) }, { level, tolerance });
        return system.centred(x).map((weight) => -weight);
      },
    };
  }
}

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

const accuracyFor = (goal: number): number => Math.max(MODE_ACCURACY.part * goal, MODE_ACCURACY.least);

/** The eigenpairs round the shift. Without `start`, the search begins afresh, so that a mode that has only now been resolved is found. */
export async function search(
  pencil: Pencil,
  asked: Eigenvalue,
  { goal, level = "fit", start }: { goal: number | "rough"; level?: Level; start?: readonly Float64Array[] },
): Promise<Found> {
  const { shift } = pencil;
  const { accuracy, iterations } = goal === "rough"
    ? ROUGH_SEARCH
    : { accuracy: accuracyFor(goal), iterations: MODE_ITERATIONS };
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
export function errorScalesOf({ sizes, mesh: { layout: { model } } }: PatchSystem): number[] {
  return sizes.map((size, f) => model.auxiliary.includes(model.fields[f]) ? size / AUXILIARY : size);
}

/** The larger of the relative errors of a mode and of its eigenvalue. */
export function relativeError({ value, error, valueError }: Candidate, shift: number): number {
  return Math.max(error, valueError / Math.max(distance(value, 0), NEAR_ZERO * distance(value, shift)));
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
    const measure = { errorScales: errorScalesOf(system), goal: all.length === 0 ? goal : -1 };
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
  const size = system.normOf(x, errorScalesOf(system));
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
  const { shift, system } = pencil, operator = pencil.inverse("estimate", goal), errorScales = errorScalesOf(system);
  const finer = await search(pencil, asked, { goal, level: "estimate", start: pairs.map(({ image }) => image) });
  const values = finer.pairs.map((pair) => eigenvalueOf(pair, shift));
  const gap = (a: Value, b: Value): number => Math.hypot(a.re - b.re, Math.abs(a.im) - Math.abs(b.im));
  // Eigenvalues that are equally far from `near` may change places, so each is matched to the nearest that is still free.
  const free = new Set(values.keys());
  const noise = LEFT_BY_SOLVES * accuracyFor(goal);
  let complex: Value | undefined;
  const whole = candidates.map((own) => {
    const { value, x, found } = own, [match] = [...free].sort((i, j) => gap(values[i], value) - gap(values[j], value));
    if (!free.delete(match)) return { ...own, error: 1 };
    const away = distance(value, shift), { residual } = finer.pairs[match];
    const moved = Math.max(SATURATION * gap(values[match], value) + residual * away, own.error * away, noise * away);
    if (Math.abs(value.im) * NEAR_ZERO > Math.max(moved, goal * away)) complex ??= value;
    const repeats = finer.pairs.filter((_, j) => gap(values[j], values[match]) <= Math.max(goal * away, moved));
    const weights = outside(x, repeats.map(({ image }) => image), operator.weighted);
    const judged = Math.hypot(
      ...system.norms.judged(weights).map((square, f) => Math.sqrt(square) / errorScales[f]),
    );
    const change = Math.max(judged, system.tilt ? plainSizeOf(system, weights) / plainSizeOf(system, x) : 0);
    const error = Math.max(own.error, change / Math.sqrt(1 - Math.min(found.contraction ** 2, 1 - SATURATION ** -2)));
    return { ...own, weights, error, valueError: moved + Math.abs(value.im) };
  });
  return { candidates: whole, complex };
}

// The factor that makes a mode's square integrate to 1, and its value of largest size positive.

interface Spot {
  readonly at: readonly number[];
  readonly height: number;
  /** For each axis, about the distance to the next point. */
  readonly spacing: readonly number[];
}

function signOf({ mesh }: PatchSystem, x: Float64Array, fields: number): number {
  const { model, box: whole, count } = mesh.layout, patches = mesh.patches(x);
  const derivatives = Array.from({ length: fields }, (_, field) => ({ field, orders: whole.map(() => 0) }));
  function measured(spots: readonly Omit<Spot, "height">[], sign: number): Spot[] {
    const columns = whole.map((_, k) => Float64Array.from(spots, ({ at }) => at[k]));
    const values = evaluatePatches([patches, whole], derivatives, columns);
    const within = contains(model, named(model, columns));
    return spots.map((spot, p) => ({ ...spot, height: within[p] && Math.max(...values.map((v) => sign * v[p])) || 0 }));
  }
  const nodes = mesh.leaves.flatMap(({ box, inside }) => {
    const columns = placed(box, inside), spacing = box.map(([low, high]) => (high - low) / count);
    return Array.from(columns[0], (_, p) => ({ at: columns.map((column) => column[p]), spacing }));
  });
  const higher = (a: Spot, b: Spot): Spot => b.height > a.height ? b : a;
  const [top, bottom] = [1, -1].map((sign) => {
    let spots = measured(nodes, sign).sort((a, b) => b.height - a.height).slice(0, CLIMB.points);
    for (let step = 0; step < CLIMB.steps; step++) {
      const moves = whole.flatMap(([low, high], k) =>
        [-1, 1].flatMap((way) =>
          spots.map(({ at, spacing }) => {
            const moved = at[k] + way * spacing[k] * CLIMB.shrink ** step;
            return { at: at.with(k, Math.min(Math.max(moved, low), high)), spacing };
          })
        )
      );
      const tried = measured(moves, sign), { length } = spots;
      spots = spots.map((spot, i) => tried.filter((_, j) => j % length === i).reduce(higher, spot));
    }
    return spots.reduce(higher);
  });
  if (Math.abs(top.height - bottom.height) > EQUAL_PEAKS * top.height) return top.height > bottom.height ? 1 : -1;
  const axis = top.at.findIndex((value, k) => Math.abs(value - bottom.at[k]) > top.spacing[k]);
  return top.at[axis] > bottom.at[axis] ? -1 : 1;
}

/** With several fields, the squares of all the user's are summed, and the largest value is that of any. */
export function normaliser(system: PatchSystem, x: Float64Array): number {
  const { leaves, layout: { model, box: whole } } = system.mesh, fields = model.fields.length - model.auxiliary.length;
  const measure = measureAlong(model, model.coordinates), patches = system.mesh.patches(x);
  const derivatives = Array.from({ length: fields }, (_, field) => ({ field, orders: whole.map(() => 0) }));
  let square = 0;
  for (const { box, inside } of leaves) {
    const columns = placed(box, inside), measures = evaluate(measure, named(model, columns), inside.count);
    for (const values of evaluatePatches([patches, whole], derivatives, columns)) {
      values.forEach((value, p) => square += volumeOf(box) * inside.shares[p] * measures[p] * value ** 2);
    }
  }
  return signOf(system, x, fields) / Math.sqrt(square);
}
