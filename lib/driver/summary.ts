/** The report of a whole solve, from its blocks. */
import type { Gap } from "../solution/exact.ts";
import type { Engine } from "../engine/engine.ts";
import { isComplete } from "../marcher.ts";
import type { Model } from "../problem/model.ts";
import type { Report } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { LOST } from "../adapt/policy.ts";
import { adviceFor } from "./advice.ts";
import { notesOf, overall, stateOf } from "./notes.ts";
import type { Plan } from "./plan.ts";
import { errorsByName, finite, gapsOf } from "./record.ts";

/** What every part of a solve shares. */
export interface Solving {
  readonly model: Model;
  readonly plan: Plan;
  readonly engine: Engine;
}

/** Up to this error, or the tolerance if that is more, a solution that has not converged is still of use. */
const USABLE = 1e-3;

/** For each field, the estimated relative error over all the blocks. */
export function estimatesOf(blocks: readonly Block[]): number[] {
  const sizes = overall(blocks, (block) => notesOf(block).sizes);
  return overall(blocks, (block) => notesOf(block).errors).map((error, f) => finite(error / sizes[f]));
}

/** The part of those that noise in the data causes. */
function noiseErrorsOf(blocks: readonly Block[]): number[] {
  const sizes = overall(blocks, (block) => notesOf(block).sizes);
  const errors = overall(blocks, (block) => notesOf(block).inference?.noiseErrors ?? sizes.map(() => 0));
  return errors.map((error, f) => finite(error / sizes[f]));
}

function overallGaps(model: Model, blocks: readonly Block[]): Gap[] {
  const gaps = new Map(blocks.map((block) => [block, gapsOf(model, block.network, stateOf(model, block).unknowns)]));
  return [...model.exact.keys()].flatMap((name) => {
    const own = (block: Block): Gap | undefined => gaps.get(block)!.find((gap) => gap.name === name);
    if (!blocks.every(own)) return [];
    const [size, rms] = overall(blocks, (block) => [own(block)!.size, own(block)!.rms]);
    return [{ name, size, rms, largest: blocks.reduce((most, block) => Math.max(most, own(block)!.largest), 0) }];
  });
}

/** The end of the last block before the first whose error is large or unknown. Fields may have died away by then. */
function trustedUntil({ time, tolerance }: Plan, blocks: readonly Block[]): number {
  let until = time![0], largest: readonly number[] = [];
  for (const block of blocks) {
    const { sizes, errors } = notesOf(block), limit = Math.min(Math.max(tolerance, USABLE), LOST);
    largest = sizes.map((size, f) => Math.max(size, largest[f] ?? 0));
    if (!block.report.trusted || errors.some((error, f) => error > limit * Math.max(sizes[f], 0.1 * largest[f]))) break;
    until = block.report.t![1];
  }
  return until;
}

/** `cut` says why the march ended early, if it did. */
export function summarise(
  { model, plan, engine }: Solving,
  blocks: readonly Block[],
  { seconds, cut }: { seconds: number; cut?: string },
): Report {
  const { tolerance, time, options } = plan, last = blocks.at(-1)!, { inference, unknowns } = notesOf(last);
  const estimates = estimatesOf(blocks), estimate = Math.max(...estimates), complete = isComplete(time, blocks);
  const trusted = blocks.every(({ report }) => report.trusted), fromNoise = noiseErrorsOf(blocks);
  const noisy = options.tolerance === undefined &&
    estimates.every((all, f) => all <= Math.max(tolerance, 1.5 * fromNoise[f]));
  const converged = complete && trusted && (estimate <= tolerance || noisy && estimate < LOST);
  const missed = trusted ? "the estimated error is above the tolerance" : "the error could not be estimated reliably";
  const reached = estimate <= tolerance
    ? "reached the tolerance"
    : "reached the accuracy that the noise in the data allows";
  const named = <T>(values: readonly T[]): Record<string, T> =>
    Object.fromEntries(values.map((value, i) => [model.unknowns[i].name, value]));
  const verdict = {
    coordinates: model.coordinates,
    fields: model.fields,
    converged,
    estimate,
    estimates: Object.fromEntries(model.fields.map((name, f) => [name, estimates[f]])),
    trusted,
    ...time && !converged && { trustedUntil: trustedUntil(plan, blocks) },
    ...inference && { noiseError: Math.max(...fromNoise) },
    tolerance,
    stop: converged ? reached : cut ?? (complete ? missed : "has not finished"),
  };
  return {
    ...verdict,
    advice: converged ? [] : adviceFor(plan, blocks, verdict),
    warnings: [...model.warnings, ...inference?.warnings ?? []],
    unknowns: named(unknowns),
    standardErrors: named(inference?.standardErrors ?? []),
    noise: Object.fromEntries(inference?.noise.map((noise, i) => [model.data[i].field, noise]) ?? []),
    ...time && { marching: notesOf(last).extended ? "extended" : "basic" },
    engine: options.engine === "tfjs" ? "tfjs" : engine.name,
    threads: engine.threads,
    options,
    seconds,
    ...errorsByName(overallGaps(model, blocks)),
    blocks: blocks.map(({ report }) => report),
  };
}
