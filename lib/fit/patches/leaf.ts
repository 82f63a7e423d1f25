/** A patch in a fit: its weights, its points and the sites of its residuals. */
import type { Quadrature } from "../../collocation/cell_points.ts";
import { boundaryOn, pointsOn } from "../../collocation/curve_rules.ts";
import { unseenTailIn } from "../../collocation/singularities.ts";
import type { Subcell } from "../../collocation/subcells.ts";
import { runs } from "../../engine/engine.ts";
import { gather } from "../../problem/region/batch.ts";
import { Arena } from "../../engine/memory.ts";
import type { FactoredPatch } from "../../engine/patch_factors.ts";
import type { SeamBlocks } from "../../engine/patch_jacobian.ts";
import { gridOn, type Nodes, nodesAt } from "../../engine/tables.ts";
import { anchorSymbol } from "../../expression/branches.ts";
import { evaluateAll } from "../../expression/evaluate.ts";
import type { Interval } from "../../expression/types.ts";
import { levelAt } from "../../patches/evaluate.ts";
import { within } from "../../patches/transfer.ts";
import type { Box, Patch } from "../../patches/tree.ts";
import { OWN } from "../../problem/curved_continuity.ts";
import { type Model, normalSymbol } from "../../problem/model.ts";
import type { Form } from "./forms.ts";
import type { Layout } from "./layout.ts";
import { Site, type SiteKind } from "./site.ts";
import { sourcesIn } from "./sources.ts";

export interface Seam extends SeamBlocks {
  readonly sides: readonly [Site, Site];
  readonly arena: Arena;
  /** The axis that it lies across and the equations on its two sides, unless it follows a curve. */
  readonly across?: { readonly axis: number; readonly equations: readonly Site[] };
}

/** Points of a patch in the problem's coordinates. */
export function placed(box: Box, { columns }: Pick<Nodes, "columns">): Float64Array[] {
  return box.map(([low, high], k) => {
    const local = columns[k], column = new Float64Array(local.length);
    for (let p = 0; p < column.length; p++) column[p] = (low * (1 - local[p]) + high * (1 + local[p])) / 2;
    return column;
  });
}

export const named = ({ coordinates }: Model, columns: readonly Float64Array[]): Map<string, Float64Array> =>
  new Map(coordinates.map((name, k) => [name, columns[k]]));

/** The measurements in one site. */
const MEASURED = 1024;

const faceOf = (box: Box, axis: number, side: 0 | 1): Box => box.with(axis, [box[axis][side], box[axis][side]]);

export class Leaf implements FactoredPatch, Disposable {
  readonly own: Site[] = [];
  seams: { seam: Seam; side: 0 | 1 }[] = [];
  version = 0;
  readonly trimmed: boolean;
  readonly recurs: boolean;
  readonly inside: Nodes;
  /** Its face at the step's end, if it has one. */
  readonly end?: Nodes;
  /** For each entry of the model's `data`, the rows that lie in its box. */
  readonly measured: readonly Uint32Array[];
  /** Its part of the box, where a curved break gives the box several patches. */
  readonly subcell: Subcell;
  readonly arena: Arena = new Arena();

  constructor(
    readonly layout: Layout,
    readonly box: Box,
    public patch: Patch,
    { held, measured, subcell }: { held: "all" | Quadrature; measured: readonly Uint32Array[]; subcell: Subcell },
  ) {
    [this.measured, this.subcell] = [measured, subcell];
    const { model, forms, count, start } = layout, time = box.length - 1, rule = { sides: subcell.sides, count };
    this.trimmed = held !== "all";
    this.recurs = !this.trimmed && forms.linear && box.length > 1;
    this.inside = this.nodesOn(box, held);
    this.#addEquations();
    for (const { conditions, face, points } of boundaryOn(model, box, rule)) {
      const nodes = this.nodesOn(face ? faceOf(box, face.axis, face.side) : box, points);
      const normal = (k: number): Float64Array | number =>
        points !== "all" ? points.normals[k] : k === face!.axis ? 2 * face!.side - 1 : 0;
      const space = model.coordinates.filter((name) => name !== "t");
      const site = this.#add(
        "boundary",
        forms.boundary.get(conditions)!,
        nodes,
        space.map((name, k) => [normalSymbol(name), normal(k)]),
      );
      if (site && !face && points !== "all") site.normals = points.normals;
    }
    for (const { at, conditions } of model.pins) {
      if (at.some((value, k) => value !== undefined && (value < box[k][0] || value > box[k][1]))) continue;
      const part = box.map((side, k): Interval => at[k] === undefined ? side : [at[k], at[k]]);
      const sweeps = this.trimmed && at.slice(0, start ? -1 : undefined).includes(undefined);
      const points = sweeps ? pointsOn(model, part, rule) : this.#pointsAt(part);
      if (points) this.#add("boundary", forms.boundary.get(conditions)!, this.nodesOn(part, points));
    }
    const [first, last] = ([0, 1] as const).map((side) => {
      if (!start || box[time][side] !== layout.box[time][side]) return undefined;
      const face = faceOf(box, time, side), points = this.trimmed ? pointsOn(model, face, rule) : "all";
      return points && this.nodesOn(face, points);
    });
    if (first) this.#add("start", start!, first);
    this.end = last;
    measured.forEach((inBox, i) => {
      const { points, values } = model.data[i];
      const rows = this.#onItsSide(model.coordinates.map((name) => points.get(name)!), inBox);
      for (const [first, length] of runs(0, rows.length, MEASURED)) {
        const some = rows.subarray(first, first + length);
        const columns = model.coordinates.map((name) => gather(points.get(name)!, some));
        this.#add("data", forms.data[i], this.nodesOn(box, { columns, shares: new Float64Array(length).fill(1) }));
        this.own.at(-1)!.targets = [gather(values, some)];
      }
    });
  }

  /** Its own sites, then its sides of seams. */
  get sites(): Site[] {
    return [...this.own, ...this.seams.map(({ seam, side }) => seam.sides[side])];
  }

  #onItsSide(points: readonly Float64Array[], rows: Uint32Array): Uint32Array {
    return this.subcell.sides.reduce((rows, { curve, below }) => {
      const levels = levelAt(curve, points, rows);
      return rows.filter((_, p) => levels[p] < 0 === below);
    }, rows);
  }

  /** The rule at one place, which may lie on the region's edge. */
  #pointsAt(place: Box): "all" | Quadrature | undefined {
    const { model, count } = this.layout, { sides } = this.subcell;
    return pointsOn({ ...model, inside: [] }, place, { sides, count });
  }

  /** Some of its points by name, with the anchor at which its jumps are decided: its own, or else each point itself. */
  named(columns: readonly Float64Array[], anchor: string = OWN): Map<string, Float64Array | number> {
    const { layout: { model, forms }, subcell } = this,
      points = new Map<string, Float64Array | number>(named(model, columns));
    for (const [k, name] of forms.curves ? model.coordinates.entries() : []) {
      points.set(anchorSymbol(name, anchor), subcell.anchor && !subcell.mixed ? subcell.anchor[k] : columns[k]);
    }
    return points;
  }

  /** The nodes for a part of its box: a shared grid, or points of its own. */
  nodesOn(part: Box, points: "all" | Quadrature, { count = this.layout.count, arena = this.arena } = {}): Nodes {
    const { box, layout: { shape } } = this;
    if (points === "all") return gridOn(box.map((side, k): Interval => within(side, part[k])), { shape, count });
    const columns = box.map(([low, high], k) => points.columns[k].map((x) => ((x - low) - (high - x)) / (high - low)));
    return nodesAt({ columns, shares: points.shares }, { shape, arena });
  }

  #addEquations(): void {
    const { box, inside: nodes, layout: { model, forms: { equations: form } } } = this, points = placed(box, nodes);
    const knownAt = (at: readonly Float64Array[]): Float64Array[] =>
      evaluateAll(form.known, this.named(at), at[0].length);
    const { known, ...rest } = sourcesIn(model, form, { box, nodes, points, knownAt });
    const site = new Site("equation", form, nodes, { box, points: () => this.named(points), known });
    this.own.push(Object.assign(site, rest));
  }

  #add(
    kind: SiteKind,
    form: Form,
    nodes: Nodes,
    more: readonly [string, Float64Array | number][] = [],
  ): Site | undefined {
    if (form.residuals.length === 0) return undefined;
    const { box } = this;
    const points = (): Map<string, Float64Array | number> => new Map([...this.named(placed(box, nodes)), ...more]);
    const site = new Site(kind, form, nodes, { box, points });
    if (kind !== "data" && form.known.length > 0) site.tail = unseenTailIn(this.layout.model, box, "conditions");
    this.own.push(site);
    return site;
  }

  [Symbol.dispose](): void {
    this.arena[Symbol.dispose]();
  }
}
