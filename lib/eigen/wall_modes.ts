/** Modes that cling to a wall. Where u_n = κu with κ > 0, one falls off as exp(−κ × distance), and no smooth mode betrays it. */
import { boundaryIn } from "../collocation/cell_points.ts";
import { centreOf } from "../collocation/partition.ts";
import { field, sub } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import { evaluateAll } from "../expression/evaluate.ts";
import { leaves } from "../expression/walk.ts";
import type { Box } from "../patches/tree.ts";
import { type Model, normalSymbol } from "../problem/model.ts";

/** The points along an axis at which a wall's condition is read. */
const POINTS = 4;

/** For each axis, the fastest rate at which such a mode falls off along it within a box; 0 if there is none. */
export function wallRates(model: Model, box: Box): number[] {
  const { coordinates, fields } = model, rates = box.map(() => 0);
  for (const { conditions, face, points } of boundaryIn(model, box, POINTS)) {
    const columns = points !== "all"
      ? points.columns
      : centreOf(box).with(face!.axis, box[face!.axis][face!.side]).map((at) => Float64Array.of(at));
    const normals = points !== "all"
      ? points.normals
      : box.map((_, k) => Float64Array.of(k === face!.axis ? 2 * face!.side - 1 : 0));
    const values = new Map<string, Float64Array | number>([[model.eigenvalue!.name, 0]]);
    coordinates.forEach((name, k) => values.set(name, columns[k]).set(normalSymbol(name), normals[k]));
    for (const residual of conditions.map(({ left, right }) => sub(left, right))) {
      const used = leaves(residual).filter((leaf) => leaf.kind === "field");
      for (const name of fields.filter((name) => used.some((leaf) => leaf.name === name && leaf.by !== ""))) {
        const slopes = ["", ...coordinates].map((by) => partial(residual, field(name, by)));
        const [byValue, ...byGradient] = evaluateAll(slopes, values, columns[0].length);
        byValue.forEach((slope, p) => {
          const rate = -slope / byGradient.reduce((sum, along, k) => sum + along[p] * normals[k][p], 0);
          if (rate < Infinity) normals.forEach((n, k) => rates[k] = Math.max(rates[k], rate * Math.abs(n[p])));
        });
      }
    }
  }
  return rates;
}
