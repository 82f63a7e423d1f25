/** A box that curved breaks cross, divided into subcells on each of which everything known has one smooth formula. */
import { dimensionsOf } from "../../geometry/quadrature/rule.ts";
import type { Box } from "../../expression/cells.ts";
import { holds, levelsIn } from "../../geometry/quadrature/formula.ts";
import type { Level, Point } from "../../geometry/quadrature/level.ts";
import { type Piece, probesOf, wallPiecesOf } from "../../geometry/quadrature/pieces.ts";
import {
  type BoundaryQuadrature,
  columnsOf,
  nodesOn,
  repeated,
  ruleOf,
  signsNear,
  throughTime,
} from "../../geometry/quadrature/rule.ts";
import type { Curve, Geometry } from "../../geometry/region.ts";
import { axesOf, cellFor, type CurveFinder, levelFor, liesBelow, piecesBy, regionOn, type Side } from "./curves.ts";

/** The part of a box on some sides of some curves. */
export interface Subcell {
  readonly sides: readonly Side[];
  /** A point well within it. There is none in a box that no curve comes near. */
  readonly anchor?: Point;
  /** A break is left in it that no curve follows. */
  readonly mixed?: boolean;
}

/** A box as one subcell, or cut along a curve. */
export type Subcells = Subcell | { readonly curve: Curve; readonly below: Subcells; readonly above: Subcells };

const WHOLE: Subcell = { sides: [] };

/** The most curves along which one box is cut up. */
const MOST_CURVES = 32;

/** Those below a curve come first. */
export function subcellsIn(tree: Subcells): Subcell[] {
  return "curve" in tree ? [...subcellsIn(tree.below), ...subcellsIn(tree.above)] : [tree];
}

interface Sample {
  readonly point: Point;
  readonly branch: string;
  /** For each curve. */
  readonly below: readonly boolean[];
  /** Its distance from the nearest curve, in rounding errors. */
  readonly depth: number;
}

/** Cuts along only those curves that part different formulas: the side of a triangle does not reach past its corners. */
function sorted(samples: readonly Sample[], curves: readonly Curve[], sides: readonly Side[]): Subcells {
  const kinds = (some: readonly Sample[]): number => new Set(some.map(({ branch }) => branch)).size;
  const mixed = kinds(samples) > 1;
  const [best] = (mixed ? curves : []).map((curve, i) => ({
    curve,
    parts: [true, false].map((side) => samples.filter(({ below }) => below[i] === side)),
  })).filter(({ parts }) => parts.every(({ length }) => length > 0))
    .sort((a, b) => kinds(a.parts[0]) + kinds(a.parts[1]) - kinds(b.parts[0]) - kinds(b.parts[1]));
  if (!best) return { sides, mixed, anchor: samples.reduce((a, b) => b.depth > a.depth ? b : a).point };
  const { curve, parts } = best;
  const [below, above] = parts.map((part, i) => sorted(part, curves, [...sides, { curve, below: i === 0 }]));
  return { curve, below, above };
}

export function subcellsOf(finder: CurveFinder | undefined, box: Box): Subcells {
  const curves = finder ? finder.curvesOn(box) : [];
  if (!curves || curves.length > MOST_CURVES) return { ...WHOLE, mixed: true };
  if (!finder || curves.length === 0) return WHOLE;
  const { geometry } = finder, cell = cellFor(geometry, box, curves), sides = curves.map((curve) => ({ curve }));
  const depthOf = (point: Point): number =>
    Math.min(...curves.map(levelFor).map((own) => Math.abs(own.value(point)) / own.noise(point, cell.blur) || 0));
  const samples = piecesBy(geometry, box, sides).held.map((piece): Sample => {
    const probes = probesOf(piece, box), depths = probes.map(depthOf), depth = Math.max(...depths);
    const point = probes[depths.indexOf(depth)];
    return { point, depth, branch: finder.branchAt(point), below: sides.map((own) => liesBelow(own, probes, cell)) };
  });
  // Within rounding of a curve, the formula and the side may disagree.
  const clear = samples.filter(({ depth }) => depth > 1);
  return samples.length === 0 ? WHOLE : sorted(clear.length > 0 ? clear : samples, curves, []);
}

/** Where two subcells meet. Its normals point from `below` to `above`, and have a part in time if the curve moves. */
export interface Interface {
  readonly curve: Curve;
  readonly below: Subcell;
  readonly above: Subcell;
  readonly points: BoundaryQuadrature;
}

function located(tree: Subcells, signOf: (level: Level) => number): Subcell {
  return "curve" in tree ? located(signOf(levelFor(tree.curve)) < 0 ? tree.below : tree.above, signOf) : tree;
}

/** The interfaces between the subcells of a box, with points about as dense as `count` along each axis. */
export function interfacesIn(
  geometry: Geometry,
  box: Box,
  { tree, count }: { tree: Subcells; count: number },
): Interface[] {
  const curves = [...new Set(subcellsIn(tree).flatMap(({ sides }) => sides.map(({ curve }) => curve)))];
  if (curves.length === 0) return [];
  const cell = cellFor(geometry, box, curves), region = regionOn(geometry, box);
  const space = geometry.coordinates.filter((name) => name !== "t").length;
  return curves.flatMap((curve) => {
    const level = levelFor(curve),
      others = [...levelsIn(region), ...curves.map(levelFor).filter((own) => own !== level)];
    const found: { below: Subcell; above: Subcell; pieces: Piece[] }[] = [];
    for (const { piece, signs } of wallPiecesOf(level, others, cell)) {
      // A piece between two parts of the box is found from both. One on the box's own face is the seam's there.
      const { axis, side } = piece.at(-1)!, end = signs.indexOf(0);
      if (end >= 0 && (!signs.includes(-1) || side[end] === box[axis][end])) continue;
      const probes = probesOf(piece, box), near = signsNear(probes, cell.blur), gradient = level.gradient(probes[0]);
      const views = [-1, 1].map((way) => {
        const signOf = near(gradient.map((slope) => way * slope));
        return (own: Level): number => own === level ? way : signOf(own);
      });
      if (!views.every((signOf) => region.every((formula) => holds(formula, signOf)))) continue;
      const [below, above] = views.map((signOf) => located(tree, signOf));
      // Where curves coincide, the one that parts the two subcells has the points.
      if (below.sides.find((own, i) => own.below !== above.sides[i].below)?.curve !== curve) continue;
      const pair = found.find((own) => own.below === below && own.above === above);
      if (!pair?.pieces.push(piece)) found.push({ below, above, pieces: [piece] });
    }
    return found.flatMap(({ below, above, pieces }) => {
      const nodes = nodesOn(pieces, cell, { count, exact: false }, level), rule = ruleOf(nodes, box);
      const units = nodes.map(({ point }) => {
        const gradient = level.gradient(point), length = Math.hypot(...gradient.slice(0, space));
        return gradient.map((slope) => slope / (length || Math.abs(gradient[space])));
      });
      const normals = columnsOf(units, box.length);
      const points = cell.cut === box.length
        ? { ...rule, normals }
        : { ...throughTime(rule, box[cell.cut], count), normals: normals.map((own) => repeated(own, count)) };
      return nodes.length > 0 ? [{ curve, below, above, points }] : [];
    });
  });
}

// Which boxes must be halved before their patches can follow the curves in them.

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

/** A box's part of the domain, along each axis. */
const sharesOf = (box: Box, { box: whole }: Geometry): number[] =>
  box.map(([low, high], k) => (high - low) / (whole[k][1] - whole[k][0]));

/** The axis along which to halve a box for the sake of its curves, if any. */
export function axisForCurves(finder: CurveFinder | undefined, box: Box): number | undefined {
  if (!finder) return undefined;
  const { geometry } = finder, curves = finder.curvesOn(box);
  const shares = sharesOf(box, geometry);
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

/** The same for the walls of a solid, where the rule of one box with many would take seconds. */
export function axisForWalls(geometry: Geometry, box: Box): number | undefined {
  if (geometry.inside.length === 0 || dimensionsOf(geometry) < 3) return undefined;
  const region = regionOn(geometry, box), shares = sharesOf(box, geometry), longest = Math.max(...shares);
  const isCrowded = !region.includes(false) && levelsIn(region).size > FEW_CURVES;
  return isCrowded && longest > CROWDED ? shares.indexOf(longest) : undefined;
}
