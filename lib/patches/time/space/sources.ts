/**
 * Known parts of the equations that a patch's points see but cannot sum, such as a narrow load. Both marches have the
 * same points, and so the same error from it, and their fields can be perfectly smooth.
 */
import { remember } from "../../../core/remember.ts";
import { evaluateAll, type Values } from "../../../expression/evaluate.ts";
import { Probe } from "../../../expression/probe.ts";
import type { Expression } from "../../../expression/types.ts";
import { holdsField, leafName, leaves } from "../../../expression/walk.ts";
import { volumeOf } from "../../../geometry/partition.ts";
import { dot } from "../../../numerics/vectors.ts";
import type { Form } from "../../mesh/forms.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import { basisOf, type Tail, withMore } from "./norms.ts";
import type { SpaceProblem } from "./problem.ts";
import type { StageSystem } from "./system.ts";
import { BETWEEN } from "./tuning.ts";

/** One part in one patch. The last two are integrals over the patch. */
interface Seen {
  readonly values: Float64Array;
  readonly integral: number;
  /** Of what the modes leave of it, or 0 if they all but hold it. */
  readonly missed: number;
}

/** The known factors and summands of a form that vary in space: those that stand still, and those that move. */
const partsOf = remember(({ timed }: SpaceProblem) =>
  remember(({ lifted }: Form): Record<"still" | "moving", Expression[]> => {
    const columns = new Set(timed.filter(({ isColumn }) => isColumn).map(({ name }) => name));
    const isStill = (leaf: Expression): boolean => leafName(leaf).startsWith("known:");
    function partsIn(e: Expression): Expression[] {
      if (e.kind === "call" && (holdsField(e) || ["add", "sub", "neg", "mul"].includes(e.operation))) {
        return e.args.flatMap(partsIn);
      }
      return leaves(e).some((leaf) => isStill(leaf) || columns.has(leafName(leaf))) ? [e] : [];
    }
    const all = [...new Set(lifted.flatMap(partsIn))], still = all.filter((e) => leaves(e).every(isStill));
    return { still, moving: all.filter((e) => !still.includes(e)) };
  })
);

/**
 * Whether a part is bounded in a patch. A singular source has a rule of its own, and a factor such as 1/r is cancelled.
 */
function isBoundedIn({ box, own: [{ form }], layout: { model } }: Leaf, part: Expression): boolean {
  const read = leaves(part).map(leafName), known = form.known.filter((_, i) => read.includes(`known:${i}`));
  return known.every((own) => new Probe([own], model.coordinates).surelyOver(box).every(Number.isFinite));
}

function seenIn(leaf: Leaf, parts: readonly Expression[], inputs: Values): Seen[] {
  const columns = evaluateAll(parts, inputs, leaf.inside.count);
  const { shares } = leaf.inside, held = shares.reduce((a, b) => a + b), volume = volumeOf(leaf.box);
  const { misfits } = basisOf(leaf).fit(columns);
  return columns.map((values, i) => {
    const mean = dot(shares, values) / held;
    const variance = shares.reduce((sum, share, p) => sum + share * (values[p] - mean) ** 2, 0);
    const isRough = misfits[i] > Math.max(BETWEEN.rough ** 2 * variance, held * (BETWEEN.least * mean) ** 2) &&
      isBoundedIn(leaf, parts[i]);
    return { values, integral: volume * held * mean, missed: isRough ? volume * Math.sqrt(held * misfits[i]) : 0 };
  });
}

/** For each patch, its share of the error in one part's integral, over the integral of its distance from its mean. */
function sharesOf(all: readonly Leaf[], seen: readonly Seen[], volume: number): number[] {
  if (!seen.some(({ missed }) => missed > 0)) return all.map(() => 0);
  const mean = seen.reduce((sum, { integral }) => sum + integral, 0) / volume;
  const size = all.reduce(
    (sum, { box, inside: { shares } }, i) =>
      sum + volumeOf(box) * dot(shares, seen[i].values.map((value) => Math.abs(value - mean))),
    0,
  );
  return seen.map(({ missed }) => missed / size || 0);
}

export class SourceWatch {
  readonly #still = new WeakMap<Leaf, Seen[]>();

  /** The tails with what the patches may have summed wrongly, at the motion that was last evaluated. */
  withRoughSources(system: StageSystem, tails: readonly Tail[]): readonly Tail[] {
    const { problem, residuals, norms, mesh: { leaves: all } } = system;
    const { still, moving } = partsOf(problem)(all[0].own[0].form);
    if (still.length + moving.length === 0) return tails;
    const seen = all.map((leaf) => {
      const [site] = leaf.own;
      const read = (parts: readonly Expression[]): Seen[] =>
        parts.length > 0 ? seenIn(leaf, parts, residuals.inputsOf(site)) : [];
      if (!this.#still.has(leaf)) this.#still.set(leaf, read(still));
      return [...this.#still.get(leaf)!, ...read(moving)];
    });
    const shares = seen[0].map((_, part) => sharesOf(all, seen.map((own) => own[part]), norms.volume));
    return tails.map((tail, i) => withMore(tail, shares.reduce((sum, own) => sum + own[i] ** 2, 0)));
  }
}
