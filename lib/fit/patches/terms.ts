/** The terms of the loss as the problem writes it, from the residuals that a fit has left. */
import { volumeOf } from "../../collocation/partition.ts";
import { rms, sumOfSquares } from "../../core/vectors.ts";
import { sample, type State } from "../../engine/sample.ts";
import type { Condition } from "../../problem/model.ts";
import { samplePeriodic } from "../../problem/points.ts";
import type { Form } from "./forms.ts";
import type { PatchSystem } from "./system.ts";

const PERIODIC_POINTS = 32;

/** For each term, the sum of its conditions' mean squares, on each face of the domain and on the walls apart. */
export function squaresOf({ mesh: { leaves, layout }, rows: boosted }: PatchSystem, state: State): number[] {
  const rows = boosted.slice();
  const { model, forms } = layout, squares = model.terms.map(() => 0);
  const stated = new Map<Form, readonly Pick<Condition, "term">[]>([
    [forms.equations, model.equations],
    [forms.initial, model.initial],
    [forms.handed, model.initial],
    ...[...forms.boundary].map(([conditions, form]) => [form, conditions] as const),
    ...forms.data.map((form, i) => [form, [model.data[i]]] as const),
  ]);
  const parts = new Map<Form, Map<string, { sums: number[]; measure: number }>>();
  for (const { own, box } of leaves) {
    for (const site of own) {
      const { form, kind, nodes: { columns, shares }, weights } = site;
      const flat = columns.map((x) => kind !== "data" && Math.abs(x[0]) === 1 && x[0] === x.at(-1) ? x[0] : 0);
      const measure = shares.reduce((a, b) => a + b) * (kind === "data" ? 1 : volumeOf(box.filter((_, k) => !flat[k])));
      const faces = parts.get(form) ?? parts.set(form, new Map()).get(form)!, face = flat.join();
      const part = faces.get(face) ?? faces.set(face, { sums: weights!.map(() => 0), measure: 0 }).get(face)!;
      part.measure += measure;
      site.unboost(rows);
      weights!.forEach((weight, i) => part.sums[i] += measure * sumOfSquares(site.part(rows, i)) / weight ** 2);
    }
  }
  for (const [form, faces] of parts) {
    for (const { sums, measure } of faces.values()) {
      stated.get(form)!.forEach(({ term }, i) => squares[term] += sums[i] / measure);
    }
  }
  for (const { coordinate, conditions } of model.periodic) {
    const span = layout.start && layout.box.at(-1), end = model.box[model.coordinates.indexOf(coordinate)][1];
    const low = samplePeriodic(model, coordinate, { count: PERIODIC_POINTS, seed: 0, span });
    const high = new Map(low).set(coordinate, low.get(coordinate)!.map(() => end));
    const [first, last] = [low, high].map((points) => sample(state, conditions.map(({ left }) => left), points));
    conditions.forEach(({ term }, i) => squares[term] += rms(first[i].map((value, p) => value - last[i][p])) ** 2);
  }
  return squares;
}
