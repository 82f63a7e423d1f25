/**
 * What the points of a step cannot show of the terms that depend on the fields. Between two points, or two stages, a
 * field may pass through a narrow peak of a coefficient, or through a level at which a term jumps.
 */
import { spelling } from "../../../expression/branches.ts";
import type { Tail } from "./norms.ts";
import { squaresAlong } from "../../../numerics/gauss.ts";
import { remember } from "../../../core/remember.ts";
import { wayBetween } from "../../../expression/barriers.ts";
import { add, mul, number, symbol } from "../../../expression/build.ts";
import { evaluate, evaluateAll, evaluateAt, type Values } from "../../../expression/evaluate.ts";
import { Probe } from "../../../expression/probe.ts";
import { findPeak } from "../../../expression/search.ts";
import { isJump, switchOf } from "../../../expression/switches.ts";
import type { Expression, Interval } from "../../../expression/types.ts";
import { holdsField, leafName, leaves, nodes, transform } from "../../../expression/walk.ts";
import { hasShapedTerm } from "../../../solution/fitted_fields.ts";
import { jumpsOn, withoutSlopes } from "../../estimate/unseen.ts";
import type { Form } from "../../mesh/forms.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { PatchSite } from "../../mesh/site.ts";
import { differenced } from "./residuals.ts";
import type { Stages, Try } from "./stages.ts";
import type { StageSystem } from "./system.ts";
import { BETWEEN } from "./tuning.ts";

const fieldsOf = (e: Expression): string[] => leaves(e).filter(({ kind }) => kind === "field").map(leafName);

/** The parts of an expression that are no polynomials in the fields: the largest that read one field, or else any. */
function shapedIn(e: Expression): Expression[] {
  if (e.kind !== "call" || !hasShapedTerm([e])) return [];
  const isSpread = fieldsOf(e).length > 1 && ["add", "sub", "neg", "mul"].includes(e.operation);
  return isSpread ? e.args.flatMap(shapedIn) : [e];
}

/** A form's residuals, their shaped terms, and the levels in the fields at which they jump. */
const partsOf = remember((form: Form): Record<"residuals" | "terms" | "levels", Expression[]> => {
  const residuals = [...differenced(form), ...form.stored.flatMap((e) => e ?? [])];
  const switches = nodes(residuals).filter((node) => switchOf(node) && holdsField(node));
  // The slope of a kink jumps too, but what it is the slope of goes on as it was.
  const kinks = new Set(switches.filter((node) => !isJump(node)).map((node) => spelling([switchOf(node)!])));
  const levels = switches.map((node) => switchOf(node)!).filter((level) => !kinks.has(spelling([level])));
  return { residuals, terms: [...new Set(residuals.flatMap(shapedIn))], levels };
});

/** Whether the fields change a term only where it jumps. */
const isStepwise = remember((term: Expression): boolean =>
  !holdsField(transform(term, (node) => isJump(node) ? number(1) : undefined))
);

function rangeOf(values: Iterable<number>): Interval {
  let low = Infinity, high = -Infinity;
  for (const value of values) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return [low, high];
}

function spreadOf(values: Iterable<number>): number {
  const [low, high] = rangeOf(values);
  return high - low;
}

/** All the inputs of a form at one point. */
type Point = ReadonlyMap<string, number>;

/** The points at which some quantity has been least and greatest. */
class Extremes {
  range: Interval = [Infinity, -Infinity];
  readonly points: Point[] = [];

  /** Says whether the range has grown. */
  add(values: Float64Array, inputs: Values): boolean {
    let [low, high] = this.range;
    const found = [-1, -1];
    for (let p = 0; p < values.length; p++) {
      if (values[p] < low) [low, found[0]] = [values[p], p];
      if (values[p] > high) [high, found[1]] = [values[p], p];
    }
    found.forEach((p, end) => p >= 0 && (this.points[end] = wayBetween([inputs, p], [inputs, p])(0)));
    this.range = [low, high];
    return found.some((p) => p >= 0);
  }
}

const ALONG = "along the way", ANYWHERE = { margins: [1e-13], allows: () => true, holds: () => true };

/** Whether a term has a peak on the way between two points, far beyond the values `seen`, or those at a few places. */
function peaksBetween(term: Expression, [from, to]: readonly Point[], seen?: Interval): boolean {
  if (!from || !to) return false;
  const onWay = transform(term, (node) => {
    if (node.kind !== "field" && node.kind !== "symbol") return undefined;
    const [first, last] = [from, to].map((point) => point.get(leafName(node))!);
    return add(number(first), mul(number(last - first), symbol(ALONG)));
  });
  const few = [0, 0.25, 0.5, 0.75, 1].map((part) => evaluateAt(onWay, new Map([[ALONG, part]])));
  const [low, high] = seen ?? [Math.min(...few), Math.max(...few)];
  const excess = Math.max(high - low, BETWEEN.least * Math.abs(high), Number.MIN_VALUE);
  // A little further, since a patch reaches past its outermost points.
  const way = [[-BETWEEN.beyond, 1 + BETWEEN.beyond]] as const;
  return findPeak(new Probe([onWay], [ALONG]), way, { seen: [low, high], excess, limits: ANYWHERE, reach: 1 / 16 }) !==
    undefined;
}

/** Extremes by the names of their inputs, or by the expressions that they are of. */
class Ranges extends Map<string | Expression, Extremes> {
  of(key: string | Expression): Extremes {
    return this.get(key) ?? this.set(key, new Extremes()).get(key)!;
  }
}

/** What a step has passed over. */
export interface Passed {
  /** The patches with a peak between their points. */
  readonly leaves: readonly Leaf[];
  /** There is one between the stages. */
  readonly inTime: boolean;
}

export class FieldWatch {
  /**
   * A patch in which a field has made a term jump. That multiplies errors by the ratio of its speeds, which no estimate
   * has.
   */
  switched?: Leaf;
  /** For each form, the ranges of its fields and levels so far. */
  readonly #ranges = remember((_: Form) => new Ranges());
  /** The terms that have a narrow peak within those ranges. */
  readonly #peaked = new Set<Expression>();

  /** Takes the fields at the step's end into the ranges. */
  #widen(sites: readonly (readonly [Leaf, PatchSite])[], inputsOf: (site: PatchSite) => Values): void {
    const grown = new Set<Form>();
    for (const [leaf, site] of sites) {
      const { form, count } = site,
        { residuals, terms, levels } = partsOf(form),
        ranges = this.#ranges(form),
        inputs = inputsOf(site);
      for (const name of new Set(terms.flatMap(fieldsOf))) {
        if (ranges.of(name).add(inputs.get(name) as Float64Array, inputs)) grown.add(form);
      }
      for (const level of this.switched ? [] : levels) {
        const own = ranges.of(level), isNew = own.add(evaluate(level, inputs, count), inputs);
        if (!isNew || !(own.range[0] < 0 && own.range[1] > 0)) continue;
        const way = wayBetween([own.points[0], 0], [own.points[1], 0]);
        if (jumpsOn(level, residuals.map(withoutSlopes), way).some(Boolean)) this.switched = leaf;
      }
    }
    for (const form of grown) {
      for (const term of partsOf(form).terms.filter((term) => !this.#peaked.has(term))) {
        if (fieldsOf(term).some((name) => peaksBetween(term, this.#ranges(form).of(name).points))) {
          this.#peaked.add(term);
        }
      }
    }
  }

  /**
   * The tails at the last motion, with those of the terms that are far from resolved, each over its own range. The points
   * sum such a term wrongly, for both marches alike, and the fields need not show it.
   */
  withRoughTerms(system: StageSystem, tails: readonly Tail[]): readonly Tail[] {
    const { residuals, mesh: { leaves: all }, norms: { ones } } = system;
    // No patches resolve a jump. It is the slope of a kink, which is watched itself, or else it ends the solve.
    const terms = partsOf(all[0].own[0].form).terms.filter((term) => !isStepwise(term));
    if (terms.length === 0 || this.switched) return tails;
    const values = all.map(({ own: [site] }) => evaluateAll(terms, residuals.inputsOf(site), site.count));
    const spreads = terms.map((_, t) => spreadOf(values.flatMap((own) => rangeOf(own[t]))));
    return tails.map((tail, i) => {
      const { grid = [] } = all[i].inside;
      const byAxis = tail.byAxis.map((square, axis) =>
        values[i].reduce((sum, own, t) => {
          const high = grid.length > 0 ? squaresAlong(own, grid, axis).high : 0;
          const isRough = high > (BETWEEN.rough * spreadOf(own)) ** 2 && spreads[t] > BETWEEN.least * Math.abs(own[0]);
          return isRough ? sum + high * (BETWEEN.weight * ones[i] / spreads[t]) ** 2 : sum;
        }, square)
      );
      return { ...tail, byAxis, square: byAxis.reduce((a, b) => a + b) };
    });
  }

  /** Of a step that has been solved. */
  passedBy(stages: Stages, step: Try): Passed | undefined {
    const { residuals, mesh } = stages.system, { count } = stages.scheme.method;
    const all = mesh.leaves.flatMap((leaf) => leaf.own.map((site) => [leaf, site] as const))
      .filter(([, { form }]) => partsOf(form).terms.length > 0);
    if (all.length === 0) return undefined;
    for (const stage of [-1, count - 1]) {
      stages.goTo(stage, step);
      residuals.evaluate();
      this.#widen(all, (site) => residuals.inputsOf(site));
    }

    const peakedIn = ({ form }: PatchSite): Expression[] =>
      partsOf(form).terms.filter((term) => this.#peaked.has(term));
    const sites = all.filter(([, site]) => peakedIn(site).length > 0)
      .map(([leaf, site]) => ({ leaf, site, whole: new Ranges(), last: new Ranges() }));
    for (let stage = -1; stage < count && sites.length > 0; stage++) {
      stages.goTo(stage, step);
      residuals.evaluate();
      for (const { site, whole, last } of sites) {
        const inputs = residuals.inputsOf(site);
        for (const term of peakedIn(site)) {
          whole.of(term).add(evaluate(term, inputs, site.count), inputs);
          for (const name of fieldsOf(term)) {
            for (const ranges of stage < count - 1 ? [whole] : [whole, last]) {
              ranges.of(name).add(inputs.get(name) as Float64Array, inputs);
            }
          }
        }
      }
    }
    const hides = ({ site, whole }: typeof sites[0], ranges: Ranges): boolean =>
      peakedIn(site).some((term) =>
        fieldsOf(term).some((name) => peaksBetween(term, ranges.of(name).points, whole.of(term).range))
      );
    const hiding = sites.filter((own) => hides(own, own.whole)), inSpace = hiding.filter((own) => hides(own, own.last));
    return hiding.length > 0
      ? { leaves: inSpace.map(({ leaf }) => leaf), inTime: inSpace.length < hiding.length }
      : undefined;
  }
}
