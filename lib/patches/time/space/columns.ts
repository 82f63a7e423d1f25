/**
 * The values, at a site's points, of the known parts that vary in space and time and that no kernel can compute. A part
 * with a jump or kink that moves is first projected on the modes of each patch that the break crosses, by a rule that
 * follows the break. The points then sum it rightly, and its values change smoothly as the break passes them.
 */
import { remember } from "../../../core/remember.ts";
import { number } from "../../../expression/build.ts";
import { evaluate } from "../../../expression/evaluate.ts";
import type { Columns } from "../../../expression/types.ts";
import { transform } from "../../../expression/walk.ts";
import { type Quadrature, recent } from "../../../geometry/quadrature/rule.ts";
import type { Curve } from "../../../geometry/region.ts";
import { boundaryOn, pointsOn, type Side } from "../../../problem/features/curves.ts";
import { type Delay, delayOf } from "../../../problem/rewrite/delays.ts";
import { evaluatePatch } from "../../../solution/patches/evaluate.ts";
import { type Leaf, named, placed } from "../../mesh/leaf.ts";
import type { PatchSite } from "../../mesh/site.ts";
import { Basis, basisOf, joinedRule } from "./norms.ts";
import type { Level, Timed } from "./problem.ts";
import { REMEMBERED_TIMES } from "./tuning.ts";

const frozenCurves = remember((_: Curve) => recent<Curve>());

/** A curve of space and time as it lies in space at one time. */
const frozen = (curve: Curve, time: number): Curve =>
  frozenCurves(curve)(String(time), () => ({
    level: transform(curve.level, (node) => node.kind === "symbol" && node.name === "t" ? number(time) : undefined),
    coordinates: curve.coordinates.slice(0, -1),
  }));

/** The rules on a site's part of each side of some curves. There are none if it lies on one side of them all. */
function rulesAcross(leaf: Leaf, site: PatchSite, curves: readonly Curve[]): Quadrature[] {
  const { box, layout: { model, forms, count } } = leaf;
  function ruleOn(sides: readonly Side[]): ("all" | Quadrature)[] {
    if (site.kind === "equation") return [pointsOn(model, box, { sides, count }) ?? []].flat();
    const isOwn = ({ conditions, face }: ReturnType<typeof boundaryOn>[number]): boolean =>
      forms.boundary.get(conditions) === site.form &&
      (face ? site.nodes.columns[face.axis].every((x) => x === 2 * face.side - 1) : site.normals !== undefined);
    return boundaryOn(model, box, { sides, count }).filter(isOwn).map(({ points }) => points);
  }
  let parts = [leaf.subcell.sides];
  for (const curve of curves) {
    const halves = parts.flatMap((sides) => [true, false].map((below) => [...sides, { curve, below }]));
    parts = halves.filter((sides) => ruleOn(sides).length > 0);
  }
  return parts.length > 1 ? parts.flatMap(ruleOn).filter((rule) => rule !== "all") : [];
}

/** What a delayed value reads. */
export interface PastFields {
  /** At points of space, for one of the marches, which stands at `time`. */
  valuesOf(delay: Delay, at: { points: Columns; time: number; level: Level }): Float64Array;
}

export class Column {
  readonly #points: Columns;
  /** Newton's method comes back to the times of the same stages. */
  readonly #known = { fine: new Map<number, Float64Array>(), coarse: new Map<number, Float64Array>() };

  /** `values` is where the kernels read it. */
  constructor(readonly part: Timed, readonly at: { leaf: Leaf; site: PatchSite }, readonly values: Float64Array) {
    const { leaf: { layout, box }, site } = at;
    this.#points = named(layout.model, placed(box, site.nodes));
  }

  #projectedAt(time: number): Float64Array | undefined {
    const { part: { value, breaks }, at: { leaf, site } } = this, { box, layout: { shape } } = leaf;
    const curves = site.count > 1 && site.kind !== "seam" ? breaks?.curvesOn([...box, [time, time]]) : undefined;
    const rules = curves?.length ? rulesAcross(leaf, site, curves.map((curve) => frozen(curve, time))) : [];
    if (rules.length === 0) return undefined;
    const rule = joinedRule(rules, box), points = leaf.named(placed(box, rule));
    const values = evaluate(value, points.set("t", time), rule.shares.length);
    const { weights } = site.kind === "equation"
      ? basisOf(leaf).fit([values], rule)
      : new Basis(rule, shape, false).fit([values]);
    const wanted = [{ field: 0, orders: box.map(() => 0) }];
    return evaluatePatch([{ degree: shape.degree, weights }, box], wanted, site.nodes.columns)[0];
  }

  #valuesAt(time: number): Float64Array {
    const inputs = new Map<string, Float64Array | number>(this.#points).set("t", time);
    return this.#projectedAt(time) ?? evaluate(this.part.value, inputs, this.values.length);
  }

  /** Takes its values at a time, for one of the marches. Says whether they had to be computed. */
  seek(time: number, level: Level, past: PastFields): boolean {
    const delay = delayOf(this.part.value), known = this.#known[delay ? level : "fine"], isNew = !known.has(time);
    if (isNew) {
      if (known.size >= REMEMBERED_TIMES) known.delete(known.keys().next().value!);
      known.set(time, delay ? past.valuesOf(delay, { points: this.#points, time, level }) : this.#valuesAt(time));
    }
    this.values.set(known.get(time)!);
    return isNew;
  }
}
