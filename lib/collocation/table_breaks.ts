/** The rows of tables at which a patch or a step must end, and those at which it had better. */
import { remember } from "../core/remember.ts";
import { marginOf } from "../expression/cells.ts";
import { tableJumps } from "../expression/switches.ts";
import { leaves } from "../expression/walk.ts";
import type { Box, Cut } from "../patches/tree.ts";
import type { Model } from "../problem/model.ts";
import { pieceAt } from "../problem/spline.ts";
import { type Site, sitesOf } from "./sites.ts";

/**
 * A table of up to so many smooth pieces is a profile, and is cut at every corner. A longer one is a record, and is left
 * to the estimate, which may find most of its corners too slight to matter.
 */
const PROFILE = 128;

/** Rising places along one axis, and the site that reads them if not all do. */
interface Rows {
  readonly axis: number;
  readonly places: readonly number[];
  readonly site?: Site;
}

const rowsOf = remember((model: Model): Record<"breaks" | "records", Rows[]> => {
  const { coordinates, fluxForm } = model, records: Rows[] = [];
  // No residual would show the flux that is lost at a jump without a seam.
  const breaks: Rows[] = leaves([...fluxForm.fluxes.values()]).flatMap((leaf) =>
    coordinates.map((name, axis) => ({ axis, places: tableJumps(leaf, name) }))
  );
  for (const site of sitesOf(model)) {
    for (const { given } of leaves([...site.parts, ...site.edges]).filter((leaf) => leaf.kind === "given")) {
      const pieces = given.breaks?.reduce((count, { corners }) => count * (corners.length + 1), 1);
      given.breaks?.forEach(({ corners }, k) => {
        const axis = coordinates.indexOf(given.coordinates[k]), isSmooth = corners.length === 0;
        if (pieces! <= PROFILE && !isSmooth) breaks.push({ axis, places: corners, site });
        else records.push({ axis, places: isSmooth ? given.knots![k] : corners });
      });
    }
  }
  return { breaks: breaks.filter(({ places }) => places.length > 0), records };
});

/** How many of some rising places are at or below a value. */
function countUpTo(places: readonly number[], value: number): number {
  return value < places[0] ? 0 : value >= places.at(-1)! ? places.length : pieceAt(places, value) + 1;
}

/** For each table and axis, the middle one of its breaks within a box. */
export function* tableBreaksIn(model: Model, box: Box): Generator<Pick<Cut, "axis" | "at">> {
  for (const { axis, places, site } of rowsOf(model).breaks) {
    const [low, high] = box[axis], margin = marginOf(model.box[axis]);
    const first = countUpTo(places, low + margin), count = countUpTo(places, high - margin) - first;
    if (count > 0 && (!site || site.within(box).some((part) => part[axis][0] < part[axis][1]))) {
      yield { axis, at: places[first + (count >> 1)] };
    }
  }
}

/** Whether a model reads a table along an axis whose rows are not all breaks. */
export const hasRecordAlong = (model: Model, axis: number): boolean =>
  rowsOf(model).records.some((own) => own.axis === axis);

/** For each such table, its rows on the two sides of a value. */
export function rowsAround(model: Model, axis: number, value: number): number[] {
  return rowsOf(model).records.filter((own) => own.axis === axis).flatMap(({ places }) => {
    const below = countUpTo(places, value);
    return places.slice(Math.max(below - 1, 0), below + 1);
  });
}
