/** Which boxes must be halved before their patches can follow the curves in them. */
import type { Box } from "../patches/tree.ts";
import { axesOf, type CurveFinder } from "./curves.ts";
import { type Interface, interfacesIn, MOST_CURVES, subcellsOf } from "./subcells.ts";

/**
 * The work of cutting a box up grows with the square of its curves, so one with more than these is halved, down to this
 * part of the domain: curves that meet never come apart.
 */
const FEW_CURVES = 5, CROWDED = 2 ** -5;
/**
 * With the box as a unit cube, the most radians by which a seam may turn, and its greatest curvature. Past the first, one
 * patch lies on both sides of a layer. Past the second, a grain is too small for the patch around it. Then neither the
 * fit nor its estimate can show what the curve does. Empirical: the estimate was short from a curvature of about 100.
 */
const MOST_TURN = 2, MOST_CURVATURE = 6;
/** A turn below this is none, however short the seam. */
const SLIGHT = 0.3;
/** A curve that crosses itself turns in any box. Within this part of the domain, it is left to the estimate. */
const POINT = 2 ** -34;
/** The points along an axis at which a seam's turn is read. */
const POINTS = 3;

const spreadOf = (values: Float64Array): number =>
  values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));

/** For each axis, how much a seam that turns too much does so along it. */
function turnsOf({ points: { columns, normals } }: Interface, box: Box): number[] | undefined {
  const scaled = normals.map((normal, k) => normal.map((slope) => slope * (box[k][1] - box[k][0])));
  const lengths = scaled[0].map((_, p) => Math.hypot(...scaled.map((normal) => normal[p])));
  const units = scaled.map((normal) => normal.map((slope, p) => slope / lengths[p]));
  const farthestFrom = (q: number): [number, number] => {
    const cosines = lengths.map((_, p) => units.reduce((sum, unit) => sum + unit[p] * unit[q], 0));
    const p = cosines.reduce((least, cosine, p) => cosine < cosines[least] ? p : least, 0);
    return [p, Math.acos(Math.min(Math.max(cosines[p], -1), 1))];
  };
  const [, turn] = farthestFrom(farthestFrom(0)[0]), spreads = scaled.map(spreadOf);
  const extent = Math.hypot(...columns.map((x, k) => spreads[k] > 0 ? spreadOf(x) / (box[k][1] - box[k][0]) : 0));
  return turn > Math.min(MOST_TURN, Math.max(MOST_CURVATURE * extent, SLIGHT)) ? spreads : undefined;
}

/** The axis along which to halve a box for the sake of its curves, if any. */
export function axisForCurves(finder: CurveFinder | undefined, box: Box): number | undefined {
  if (!finder) return undefined;
  const { geometry } = finder, curves = finder.curvesOn(box);
  const shares = box.map(([low, high], k) => (high - low) / (geometry.box[k][1] - geometry.box[k][0]));
  if (!curves || curves.length > FEW_CURVES) {
    const read = new Set(curves?.flatMap(axesOf) ?? box.keys());
    const longest = [...read].reduce((best, k) => shares[k] > shares[best] ? k : best);
    if (shares[longest] > (curves && curves.length <= MOST_CURVES ? CROWDED : CROWDED ** 2)) return longest;
  }
  for (const seam of interfacesIn(geometry, box, { tree: subcellsOf(finder, box), count: POINTS })) {
    const turns = turnsOf(seam, box), axis = turns?.indexOf(Math.max(...turns));
    if (axis !== undefined && shares[axis] > POINT) return axis;
  }
  return undefined;
}
