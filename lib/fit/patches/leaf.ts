/** A patch in a fit: its weights, its points and the sites of its residuals. */
import { boundaryIn, pointsIn, type Quadrature } from "../../collocation/cell_points.ts";
import { runs } from "../../engine/engine.ts";
import { gather } from "../../problem/region/batch.ts";
import { Arena } from "../../engine/memory.ts";
import type { FactoredPatch } from "../../engine/patch_factors.ts";
import type { SeamBlocks } from "../../engine/patch_jacobian.ts";
import { gridOn, type Nodes, nodesAt } from "../../engine/tables.ts";
import { marginOf } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { within } from "../../patches/transfer.ts";
import type { Box, Patch } from "../../patches/tree.ts";
import { type Model, normalSymbol } from "../../problem/model.ts";
import type { Form } from "./forms.ts";
import type { Layout } from "./layout.ts";
import { Site, type SiteKind } from "./site.ts";

export interface Seam extends SeamBlocks {
  readonly sides: readonly [Site, Site];
  readonly arena: Arena;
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
  readonly inside: Nodes;
  /** Its face at the step's end, if it has one. */
  readonly end?: Nodes;
  /** For each entry of the model's `data`, the rows that lie in its box. */
  readonly measured: readonly Uint32Array[];
  readonly #arena = new Arena();

  constructor(
    readonly layout: Layout,
    readonly box: Box,
    public patch: Patch,
    { held, measured }: { held: "all" | Quadrature; measured: readonly Uint32Array[] },
  ) {
    this.measured = measured;
    const { model, forms, count, start } = layout, time = box.length - 1;
    this.trimmed = held !== "all";
    this.inside = this.nodesOn(box, held);
    this.#add("equation", forms.equations, this.inside);
    for (const { conditions, face, points } of boundaryIn(model, box, count)) {
      const nodes = this.nodesOn(face ? faceOf(box, face.axis, face.side) : box, points);
      const normal = (k: number): Float64Array | number =>
        points !== "all" ? points.normals[k] : k === face!.axis ? 2 * face!.side - 1 : 0;
      const space = model.coordinates.filter((name) => name !== "t");
      this.#add(
        "boundary",
        forms.boundary.get(conditions)!,
        nodes,
        space.map((name, k) => [normalSymbol(name), normal(k)]),
      );
    }
    for (const { at, conditions } of model.pins) {
      if (at.some((value, k) => value !== undefined && (value < box[k][0] || value > box[k][1]))) continue;
      const part = box.map((side, k): Interval => at[k] === undefined ? side : [at[k], at[k]]);
      const sweeps = this.trimmed && at.slice(0, start ? -1 : undefined).includes(undefined);
      const points = sweeps ? pointsIn(model, part, count) : "all";
      if (points) this.#add("boundary", forms.boundary.get(conditions)!, this.nodesOn(part, points));
    }
    const [first, last] = ([0, 1] as const).map((side) => {
      if (!start || box[time][side] !== layout.box[time][side]) return undefined;
      const face = faceOf(box, time, side), points = this.trimmed ? pointsIn(model, face, count) : "all";
      return points && this.nodesOn(face, points);
    });
    if (first) this.#add("start", start!, first);
    this.end = last;
    measured.forEach((rows, i) => {
      for (const [first, length] of runs(0, rows.length, MEASURED)) {
        const { points, values } = model.data[i], some = rows.subarray(first, first + length);
        const columns = model.coordinates.map((name) => gather(points.get(name)!, some));
        this.#add("data", forms.data[i], this.nodesOn(box, { columns, shares: new Float64Array(length).fill(1) }));
        this.own.at(-1)!.targets = [gather(values, some)];
      }
    });
  }

  /** The nodes for a part of its box: a shared grid, or points of its own. */
  nodesOn(part: Box, points: "all" | Quadrature, { count = this.layout.count, arena = this.#arena } = {}): Nodes {
    const { box, layout: { shape } } = this;
    if (points === "all") return gridOn(box.map((side, k): Interval => within(side, part[k])), { shape, count });
    const columns = box.map(([low, high], k) => points.columns[k].map((x) => ((x - low) - (high - x)) / (high - low)));
    return nodesAt({ columns, shares: points.shares }, { shape, arena });
  }

  #add(kind: SiteKind, form: Form, nodes: Nodes, more: readonly [string, Float64Array | number][] = []): void {
    const { box, layout: { model } } = this;
    const points = (): Map<string, Float64Array | number> => new Map([...named(model, placed(box, nodes)), ...more]);
    if (form.residuals.length > 0) this.own.push(new Site(kind, form, nodes, { box, points }));
  }

  [Symbol.dispose](): void {
    this.#arena[Symbol.dispose]();
  }
}

/** The seam where `below` ends and `above` begins, if the region holds any of it and anything is continuous there. */
export function seamBetween(below: Leaf, above: Leaf, axis: number): Seam | undefined {
  const { model, forms, shape: { degree } } = below.layout, wraps = below.box[axis][1] !== above.box[axis][0];
  const form = wraps ? forms.wraps.get(axis)! : forms.seams[axis], arena = new Arena(), count = degree + 1;
  const common = below.box.map(([low, high], k): Interval =>
    k === axis ? [high, high] : [Math.max(low, above.box[k][0]), Math.min(high, above.box[k][1])]
  );
  const held = form.residuals.length > 0 ? pointsIn(model, common, count) : undefined;
  if (!held) return undefined;
  const [first, second] = [below, above].map((leaf, side) => {
    const { box } = leaf, at = box[axis][1 - side];
    const moved = held === "all" ? held : { ...held, columns: held.columns.with(axis, held.shares.map(() => at)) };
    const nodes = leaf.nodesOn(common.with(axis, [at, at]), moved, { count, arena });
    function points(): Map<string, Float64Array> {
      // Each side reads its coefficients just inside itself, and so on its own side of a jump.
      const columns = placed(box, nodes), step = Math.min(marginOf(model.box[axis]), (box[axis][1] - box[axis][0]) / 2);
      columns[axis].fill(side ? at + step : at - step);
      return named(model, columns);
    }
    return new Site("seam", form, nodes, { box, points });
  });
  return { sides: [first, second], size: first.rows, uses: 2, arena };
}
