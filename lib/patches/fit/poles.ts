/**
 * Points of a plane at which the boundary values of one field jump, and so give another field a pole. The pressure at
 * the corner of a sliding lid goes as 1/r. It has no mean square, so it is measured with a weight that vanishes there.
 * A pole is found from the conditions alone, never from a fit, so no error can pass for one.
 */
import type { Leaf } from "../mesh/leaf.ts";
import { type Box, centreOf } from "../../expression/cells.ts";
import { evaluateAll } from "../../expression/evaluate.ts";
import type { Interval } from "../../expression/types.ts";
import { boundaryIn } from "../../geometry/quadrature/points.ts";
import { normalSymbol } from "../../geometry/region.ts";
import { gauss } from "../../numerics/gauss.ts";
import { addScaled, dot, norm, rms } from "../../numerics/vectors.ts";
import type { Form, Layout } from "../mesh/forms.ts";
import { POLE_REACH, POLE_WIDTH } from "../tuning.ts";

export interface Pole {
  /** Its two coordinates in space. */
  readonly at: readonly number[];
  /** For each field, the power of 1/r by which it grows there: 0 if it has no pole. */
  readonly powers: readonly number[];
}
/** A misfit below this part of the values is rounding. */
const LEAST_MISFIT = 1e-13;
const POINTS = 4;

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

/** The highest order of a field's derivatives in one residual, or −∞. */
function orderIn({ terms, jets }: Form, residual: number, field: number): number {
  const own = terms.filter((term) => term.residual === residual && jets[term.jet].field === field);
  return Math.max(...own.map(({ jet }) => sum(jets[jet].orders)));
}

/** For each field that the conditions in a box leave free, how many more derivatives of `field` some equation holds. */
function gapsFrom({ model, forms: { equations, boundary } }: Layout, box: Box, field: number): number[] {
  const read = boundaryIn(model, box, POINTS).flatMap(({ conditions }) => boundary.get(conditions)!.jets);
  return model.fields.map((_, f) => {
    if (read.some((jet) => jet.field === f)) return 0;
    const gaps = equations.residuals.map((_, i) => orderIn(equations, i, field) - orderIn(equations, i, f));
    return Math.max(0, ...gaps.filter(Number.isFinite));
  });
}

/** The linear conditions on one field alone within a box, as rows for the three weights of a plane and their value. */
function rowsIn({ model, forms }: Layout, box: Box, field: number): number[][] {
  const centre = centreOf(box), halves = box.map(([low, high]) => (high - low) / 2), rows: number[][] = [];
  for (const { conditions, face, points } of boundaryIn(model, box, POINTS)) {
    const form = forms.boundary.get(conditions)!, { residuals, terms, jets } = form;
    if (!form.linear) continue;
    const columns = points !== "all"
      ? points.columns
      : box.map((ends, k) =>
        gauss(POINTS).points.map((s) => k === face!.axis ? ends[face!.side] : centre[k] + s * halves[k])
      );
    const count = columns[0].length, inputs = new Map<string, Float64Array | number>();
    model.coordinates.forEach((name, k) => {
      inputs.set(name, columns[k]);
      inputs.set(
        normalSymbol(name),
        points !== "all" ? points.normals[k] ?? 0 : k === face!.axis ? 2 * face!.side - 1 : 0,
      );
    });
    evaluateAll(form.known, inputs, count).forEach((values, i) => inputs.set(`known:${i}`, values));
    const outputs = evaluateAll(form.outputs, inputs, count);
    residuals.forEach((_, i) => {
      const own = [...terms.keys()].filter((t) => terms[t].residual === i);
      if (own.some((t) => jets[terms[t].jet].field !== field || sum(jets[terms[t].jet].orders) > 1)) return;
      for (let p = 0; p < count; p++) {
        const plane = [1, ...[0, 1].map((k) => (columns[k][p] - centre[k]) / halves[k])];
        const row = plane.map((value, m) =>
          sum(own.map((t) => {
            const axis = jets[terms[t].jet].orders.indexOf(1);
            return outputs[residuals.length + t][p] * (axis < 0 ? value : Number(axis === m - 1) / halves[axis]);
          }))
        );
        rows.push([...row, outputs[i][p]].map((entry) => entry / Math.hypot(...row)));
      }
    });
  }
  return rows.filter((row) => row.every(Number.isFinite));
}

/**
 * What the best plane leaves of those conditions. It goes as the box's size to the power 0 at a jump, 1 at a kink, else
 * 2.
 */
function misfitIn(layout: Layout, box: Box, field: number): number {
  const rows = rowsIn(layout, box, field),
    columns: Float64Array[] = [0, 1, 2, 3].map((m) => Float64Array.from(rows, (row) => row[m]));
  const size = rms(columns[3]);
  for (let m = 0; m < 3; m++) {
    const length = norm(columns[m]);
    for (let later = m + 1; later < 4 && length > Math.sqrt(LEAST_MISFIT); later++) {
      columns[later] = addScaled(columns[later], -dot(columns[m], columns[later]) / length ** 2, columns[m]);
    }
  }
  return rms(columns[3]) > LEAST_MISFIT * size ? rms(columns[3]) : 0;
}

/** The nine boxes of half the size that overlap in a box, so that each point is well within one. */
function partsOf(box: Box): Box[] {
  const [across, up] = box.map(([low, high]): Interval[] => {
    const quarter = (high - low) / 4;
    return [[low, low + 2 * quarter], [low + quarter, high - quarter], [high - 2 * quarter, high]];
  });
  return across.flatMap((first) => up.map((second) => [first, second, ...box.slice(2)]));
}

/** The number with the fewest decimals in an interval, which is where a user has most likely put the jump. */
function simplestIn([low, high]: Interval): number {
  for (let scale = 10 ** -Math.ceil(Math.log10(Math.abs(low) + Math.abs(high)));; scale *= 10) {
    const value = Math.round(scale * (low + high) / 2) / scale;
    if (Math.abs(2 * value - low - high) <= 2 * (high - low)) return value + 0;
  }
}

/**
 * Closes in on the worst misfit of one field's conditions, for as long as it falls so slowly that some field has a
 * pole.
 */
function poleFrom(layout: Layout, start: Box, field: number): Pole | undefined {
  const gaps = gapsFrom(layout, start, field),
    steepest = Math.min(Math.max(...gaps), 2) - 0.75,
    [low, high] = layout.box[0];
  const first = steepest > 0 ? misfitIn(layout, start, field) : 0;
  for (let box = start, halvings = 1; first > 0; halvings++) {
    const parts = partsOf(box),
      misfits = parts.map((part) => misfitIn(layout, part, field)),
      worst = Math.max(...misfits);
    const fallen = Math.log2(first / worst);
    // Where the jump lies within a box is worth a factor of up to four.
    if (fallen > steepest * halvings + 2) return undefined;
    box = parts[misfits.indexOf(worst)];
    if (box[0][1] - box[0][0] > POLE_WIDTH * (high - low) || halvings < 8) continue;
    const powers = gaps.map((gap) => Math.max(gap - Math.max(Math.round(fallen / halvings), 0), 0));
    return powers.some(Boolean) ? { at: box.slice(0, 2).map(simplestIn), powers } : undefined;
  }
}

/** A pole in or just beside a patch, if there is one. With time, it is looked for at the patch's last moment. */
export function poleIn(layout: Layout, box: Box): Pole | undefined {
  const { model, box: whole, start } = layout;
  if (box.length - (start ? 1 : 0) !== 2 || model.fields.length === 1) return undefined;
  const around = box.map(([low, high], k): Interval =>
    k < 2
      ? [Math.max(low - (high - low) / 4, whole[k][0]), Math.min(high + (high - low) / 4, whole[k][1])]
      : [high - POLE_WIDTH * (high - low), high]
  );
  for (const field of model.fields.keys()) {
    const pole = poleFrom(layout, around, field);
    if (pole) return pole;
  }
}

/** Adds to `poles` those of these patches that lie at the boundary and have none yet. */
export function addPolesIn(leaves: readonly Leaf[], poles: Pole[]): void {
  for (const { box, own, layout } of leaves) {
    const holds = ({ at }: Pole): boolean =>
      at.every((value, k) => Math.abs(2 * value - box[k][0] - box[k][1]) < 2 * (box[k][1] - box[k][0]));
    const pole = own.some(({ kind }) => kind === "boundary") && !poles.some(holds) && poleIn(layout, box);
    if (pole) poles.push(pole);
  }
}

/** The distance within which a pole's fields are weighted. */
const reachOf = ({ box }: Layout): number => POLE_REACH * Math.min(box[0][1] - box[0][0], box[1][1] - box[1][0]);

/**
 * For each field, the weight of its square in a patch: (r / reach) to twice one more than its power, at the corner
 * farthest from a pole.
 */
export function weightsNear(layout: Layout, poles: readonly Pole[], box: Box): number[] {
  const ratios = poles.map(({ at }) =>
    Math.hypot(...at.map((value, k) => Math.max(value - box[k][0], box[k][1] - value))) / reachOf(layout)
  );
  return layout.model.fields.map((_, f) =>
    Math.min(1, ...poles.map(({ powers }, i) => powers[f] ? ratios[i] ** (2 * powers[f] + 2) : 1))
  );
}
