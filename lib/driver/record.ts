/** Joins solved steps into a block, with its report. */
import { remember } from "../core/remember.ts";
import { add, field } from "../expression/build.ts";
import { deriveSeed } from "../numerics/random.ts";
import type { Model } from "../problem/model.ts";
import { sampleInterior } from "../problem/points.ts";
import { groupsOf, sharedByParts } from "../problem/read/fields.ts";
import { constantsOf, variablesOf } from "../residuals.ts";
import { errorsOf, exactFields, type Gap, gapsFrom } from "../solution/errors.ts";
import { type Approximation, joinInTime, type Patches, patchesIn } from "../solution/patches/tree.ts";
import { type BlockReport, type Errors, type Outcome, STOPS } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { sample, type State } from "../solution/sample.ts";
import { type BlockState, savedWith, stateOf } from "./block_state.ts";
import type { MarchState } from "./march_state.ts";
import { pooledRms, type StepMoments } from "./moments.ts";
import type { Solving } from "./plan.ts";
import type { Solved, TrainingLog } from "./scheme.ts";
import { estimatesOf, finite, type Totals } from "./totals.ts";

// Errors and sizes as the user's fields have them: a complex field is one, and an auxiliary one is not judged.

/**
 * Both parts of a complex field get one size, so that each one's error is relative to the modulus. A field that is meant
 * to be constant does not ride on that constant, so its error is not measured against its variation.
 */
export function sharedMoments(model: Model, moments: readonly StepMoments[]): StepMoments[] {
  const [sizes, variations] = (["size", "variation"] as const).map((key) =>
    sharedByParts(model, moments.map((own) => own[key]))
  );
  const moving = sharedByParts(model, moments.map(({ atRest }) => atRest ? 0 : 1));
  return model.fields.map((name, f) => {
    const isLevel = model.auxiliary.includes(name) || model.reduced.get(name)?.length === 0;
    const variation = isLevel ? sizes[f] : variations[f];
    return { size: sizes[f], mean: moments[f].mean, variation, ...!moving[f] && { atRest: true } };
  });
}

/** The moments of the fields with their known parts, as far as a sample shows them. Errors are relative to those. */
function withSingularParts(model: Model, { state, moments }: Solved): readonly StepMoments[] {
  return moments.map((own, f) => {
    const name = model.fields[f], singular = model.singular?.get(name);
    if (!singular) return own;
    const [values] = sample(state, [add(field(name), singular)], sampleInterior(model, { count: POINTS, seed: 0 }));
    const finite = values.filter(Number.isFinite), mean = finite.reduce((a, b) => a + b) / finite.length;
    const variation = Math.sqrt(finite.reduce((sum, value) => sum + (value - mean) ** 2, 0) / finite.length);
    return { size: Math.hypot(mean, variation), mean, variation };
  });
}

/** An auxiliary field's error counts only by what it does to the user's fields. */
export function judged(model: Model, solved: Solved): Solved {
  const count = model.fields.length - model.auxiliary.length, { inference } = solved;
  const shared = (errors: readonly number[]): number[] =>
    sharedByParts(model, errors).map((error, f) => f < count ? error : 0);
  return {
    ...solved,
    moments: sharedMoments(model, withSingularParts(model, solved)),
    errors: shared(solved.errors),
    ...inference && { inference: { ...inference, noiseErrors: shared(inference.noiseErrors) } },
  };
}

/** The estimate of each of the user's fields, from those of the real fields that `judged` has made alike. */
export function estimatesByName(model: Model, estimates: readonly number[]): Record<string, number> {
  return Object.fromEntries(groupsOf(model).map(({ name, members: [first] }) => [name, estimates[first]]));
}

// Distances from the exact fields, for the report alone. They are never saved where the solver reads.

/** Points in all of time, or in each of a few set blocks of one network, and the least in a block. */
const POINTS = 10_000, ODE_POINTS = 1000, LEAST = 32;

const own = remember((_: Model) => new WeakMap<Approximation, Gap[]>());
const upTo = remember((_: Model) => new WeakMap<Block, Gap[]>());

/** One block's. */
function gapsOf({ model, plan: { time, firstStep } }: Solving, state: State): Gap[] {
  if (model.exact.size === 0) return [];
  const { network } = state, known = own(model);
  if (!known.has(network)) {
    const { low, high } = network.inputs.at(-1)!, span = time && [low, high] as const;
    const most = model.coordinates.length > 1 ? POINTS : ODE_POINTS;
    const share = Math.min(
      Math.max(Math.ceil(POINTS * (high - low) / (firstStep ? time![1] - time![0] : 1)), LEAST),
      most,
    );
    // Blocks with few points each must not all look at the same places.
    const [count, seed] = firstStep ? [share, deriveSeed(1, low)] : [most, 1];
    known.set(
      network,
      gapsFrom({ fields: exactFields(model), points: sampleInterior(model, { count, seed, span }) }, state),
    );
  }
  return known.get(network)!;
}

/** Over all the blocks. The result is kept with the last, so that each checkpoint adds only its own block. */
export function overallGaps(solving: Solving, blocks: readonly Block[]): Gap[] {
  const known = upTo(solving.model), last = blocks.findLastIndex((block) => known.has(block));
  let all = known.get(blocks[last]);
  for (const block of blocks.slice(last + 1)) {
    const { totals, march } = savedWith(block), share = totals.length / march.whole!.length;
    const gaps = gapsOf(solving, stateOf(solving.model, block));
    all = all?.flatMap(({ name, size, rms, largest }) =>
      gaps.filter((gap) => gap.name === name).map((gap) => ({
        name,
        size: pooledRms(size, gap.size, Math.min(share, 1)),
        rms: pooledRms(rms, gap.rms, Math.min(share, 1)),
        largest: Math.max(largest, gap.largest),
      }))
    ) ?? gaps;
    known.set(block, all);
  }
  return all!;
}

export function errorsByName(gaps: readonly Gap[]): { errors?: Record<string, Errors> } {
  return gaps.length > 0 ? { errors: Object.fromEntries(gaps.map((gap) => [gap.name, errorsOf(gap)])) } : {};
}

/** What a block keeps of a step. */
export type Piece = Pick<
  Solved,
  "state" | "error" | "tooFine" | "method" | "inference" | "modes" | "stop" | "firings" | "stopped"
>;

/** A block as its steps leave it. */
export interface Made {
  readonly pieces: readonly Piece[];
  readonly totals: Totals;
  readonly march: MarchState;
  readonly log: TrainingLog;
  /** Why it is not finished, if so. */
  readonly cut?: Outcome;
  /** Its one step is not finished either. */
  readonly draft?: boolean;
}

/** Each of many steps may say what it chose. */
const MOST_CHOICES = 40;

/** Only patches take several steps to a block. */
const joined = (steps: readonly Approximation[]): Approximation =>
  steps.length === 1 ? steps[0] : joinInTime(steps as readonly Patches[]);

function shapeOf(network: Approximation): Pick<BlockReport, "patches" | "degree" | "hidden" | "activations"> {
  if (!network.patches) {
    const { layers } = network;
    return { hidden: layers.map(({ width }) => width), activations: layers.map(({ activation }) => activation) };
  }
  const all = patchesIn(network.patches, network.inputs.map(({ low, high }) => [low, high]));
  const [{ degree, weights }] = all.reduce((best, next) => next[0].degree > best[0].degree ? next : best);
  return { patches: all.length, degree, hidden: [weights.length / network.outputs.length], activations: ["sine"] };
}

export function recordBlock(solving: Solving, { pieces, totals, march, log, cut, draft }: Made): Block {
  const { model, plan } = solving,
    { state: { unknowns }, method, tooFine, inference, modes, stop, stopped } = pieces.at(-1)!;
  const firings = pieces.flatMap((piece) => piece.firings ?? []);
  const network = joined(pieces.map(({ state }) => state.network)), state = { network, unknowns };
  const error = pieces.every(({ error }) => error) ? [joined(pieces.map(({ error }) => error!))] : [];
  const terms = totals.squares.map((square, i) => model.terms[i].root ? Math.sqrt(square) : square);
  const outcome = cut ?? totals.missed ?? (!totals.trusted ? "untrusted" : totals.rounded ? "rounding" : "converged");
  const { low, high } = network.inputs.at(-1)!, estimates = estimatesOf(totals);
  const report: BlockReport = {
    ...plan.time && { t: [low, high] },
    ...stopped && { stopped },
    method,
    ...shapeOf(network),
    points: totals.points,
    loss: finite(terms.reduce((sum, term, i) => sum + model.terms[i].weight * term, 0)),
    terms: Object.fromEntries(model.terms.map(({ name }, i) => [name, terms[i]])),
    outcome,
    stop: stop ?? STOPS[outcome],
    iterations: log.iteration,
    evaluations: log.evaluations,
    seconds: log.seconds,
    estimateSeconds: log.estimateSeconds,
    choices: [...log.choices.slice(0, MOST_CHOICES), ...totals.steps > 1 ? [`Marched in ${totals.steps} steps.`] : []],
    history: [...log.history],
    estimates: estimatesByName(model, estimates),
    trusted: totals.trusted,
    ...errorsByName(gapsOf(solving, state)),
  };
  const saved: BlockState = {
    ...{ march, totals, unknowns: constantsOf(variablesOf(model), state).map(finite) },
    ...tooFine && { tooFine: tooFine.map(finite) },
    ...inference && { inference },
    ...modes && {
      eigenvalues: modes.map(({ eigenvalue }) => finite(eigenvalue)),
      eigenvalueErrors: modes.map(({ eigenvalueError }) => finite(eigenvalueError)),
    },
    ...firings.length > 0 && { firings },
    ...draft && { draft },
  };
  const further = modes?.slice(1).map(({ network, error }) => ({ network, error: error ? [error] : [] }));
  return { network, error, ...further && { further }, finished: !cut, notes: saved, report };
}
