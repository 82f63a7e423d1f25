/** Curved, slanted and moving breaks: the smooth levels at which something known jumps or has a kink within a box. */
import { remember } from "../../core/remember.ts";
import { Branches, isFixed, spelling } from "../../expression/branches.ts";
import { call, neg, number, sub } from "../../expression/build.ts";
import { type Box, marginOf, narrowed, type Point } from "../../expression/cells.ts";
import { Probe } from "../../expression/probe.ts";
import { switchOf } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves, liftKnown, nodes, transform } from "../../expression/walk.ts";
import { type Formula, formulasOn, holds, levelsIn } from "../../geometry/quadrature/formula.ts";
import type { Cell } from "../../geometry/quadrature/halving.ts";
import { type Level, levelOf, onPlane } from "../../geometry/quadrature/level.ts";
import { type Piece, piecesOf, probesOf } from "../../geometry/quadrature/pieces.ts";
import { boundaryIn, type BoundaryPart, pointsIn } from "../../geometry/quadrature/points.ts";
import {
  cellOf,
  dimensionsOf,
  nodesOn,
  type Quadrature,
  recent,
  ruleOf,
  type RuleOptions,
  signsNear,
  throughTime,
} from "../../geometry/quadrature/rule.ts";
import type { Curve, Geometry, Place } from "../../geometry/region.ts";
import { rivalsOf } from "../../geometry/sampling/draw.ts";
import { curvedContinuityOf } from "../continuity.ts";
import { type Model, orderOf } from "../model.ts";

/** The breaks of some expressions. */
export interface CurveFinder {
  readonly geometry: Geometry;
  /** The curves that may cross a box: none if all of them lie along the axes, and undefined if they are too many. */
  curvesOn(box: Box): Curve[] | undefined;
  /** The same for any two points at which the expressions have the same smooth formulas. */
  branchAt(point: Point): string;
}

const probeOf = remember(({ level, coordinates }: Curve) => new Probe([level], coordinates));

/** The coordinates that a curve reads, by their indices. */
export const axesOf = (curve: Curve): readonly number[] => probeOf(curve).axes;

/** Whether a curve moves with time. */
export const moves = (curve: Curve): boolean => axesOf(curve).some((axis) => curve.coordinates[axis] === "t");

/**
 * The largest parts of some expressions that depend on the point alone, and switch on a level of several coordinates.
 */
function curvedParts(roots: readonly Expression[], coordinates: readonly string[]): Expression[] {
  const known: Expression[] = [], symbols = leaves(roots).flatMap((leaf) => leaf.kind === "symbol" ? leaf.name : []);
  liftKnown(roots, symbols.filter((name) => !coordinates.includes(name)), known);
  const isCurved = (node: Expression): boolean =>
    switchOf(node) !== undefined && isFixed(node, coordinates) && new Probe([node], coordinates).axes.length > 1;
  return nodes(known).some(isCurved) ? known : [];
}

/** Undefined if the expressions have no curved break. Only levels that read nothing but `names` count. */
export function curveFinder(
  geometry: Geometry,
  roots: readonly Expression[],
  names: readonly string[] = geometry.coordinates,
): CurveFinder | undefined {
  const { coordinates } = geometry, parts = curvedParts(roots, coordinates), margins = geometry.box.map(marginOf);
  if (parts.length === 0) return undefined;
  const branches = new Branches(parts, coordinates, names), known = new Map<string, Curve>();
  function curveOf(level: Expression): Curve {
    const key = spelling([level]);
    return known.get(key) ?? known.set(key, { level, coordinates }).get(key)!;
  }
  function curvesOn(box: Box): Curve[] | undefined {
    const cell = narrowed(box, margins), levels = branches.levelsOn(cell);
    const curves = levels && [...new Set(levels.map(curveOf))].filter((curve) => {
      const [low, high] = probeOf(curve).over(cell);
      return low < 0 && high > 0;
    });
    return curves?.every((curve) => axesOf(curve).length < 2) ? [] : curves;
  }
  return { geometry, curvesOn, branchAt: (point) => branches.at(point) };
}

/** An expression at a model's first time. */
export function atStart({ box }: Geometry, e: Expression): Expression {
  return transform(e, (node) => node.kind === "symbol" && node.name === "t" ? number(box.at(-1)![0]) : undefined);
}

const findersOf = remember((model: Model): Partial<Record<"first" | "later", CurveFinder>> => {
  const { coordinates, fields, equations, initial, fluxForm } = model;
  const later = [...equations.map(({ left, right }) => sub(left, right)), ...fluxForm.fluxes.values()];
  const first = [...later, ...initial.map(({ left, right }) => atStart(model, sub(left, right)))];
  const names = curvedParts(first, coordinates).length > 0 && curvedContinuityOf(model)?.names;
  if (!names) return {};
  // A jump in the initial data spreads or travels at once, unless nothing differentiates its field in space.
  const stays = fields.some((name) => coordinates.every((x) => x === "t" || orderOf(equations, name, x) < 1));
  const whole = curveFinder(model, first, names);
  return { first: whole, later: stays || initial.length === 0 ? whole : curveFinder(model, later, names) };
});

/** Whether patches of a model may be cut along a curve. */
export const hasCurves = (model: Model): boolean => findersOf(model).first !== undefined;

/** The breaks of a model's equations, and those of its initial data in a box that they reach. */
export function finderFor(model: Model, box: Box): CurveFinder | undefined {
  return findersOf(model)[box.at(-1)![0] === model.box.at(-1)![0] ? "first" : "later"];
}

// Gauss rules on one side of some curves: within a box, on a face, and on the region's boundary.

/** One side of a curve. */
export interface Side {
  readonly curve: Curve;
  /** The level is negative there. */
  readonly below: boolean;
  /** For a face: the curve is seen from the box that has this face at `at`, and lies the given `way` along `axis`. */
  readonly from?: { readonly axis: number; readonly at: number; readonly way: -1 | 1 };
}

let made = 0;
const idOf = remember((_: Curve) => made++);

export const levelFor: (curve: Curve) => Level = remember(({ level, coordinates }) => levelOf(level, coordinates));

const storesOf = remember((_: Geometry) => ({
  pieces: recent<{ held: Piece[]; whole: boolean }>(),
  rules: recent<"all" | Quadrature | undefined>(),
  geometries: recent<Geometry>(),
}));

/** Time is cut up like space if a curve moves. Otherwise boxes that differ only in time share their pieces. */
export function cellFor(geometry: Geometry, box: Box, curves: readonly Curve[]): Cell & { readonly cut: number } {
  const cut = curves.some(moves) ? box.length : dimensionsOf(geometry);
  return { ...cellOf(geometry, box, cut), cut };
}

/** What the region asks of a box. */
export function regionOn(geometry: Geometry, box: Box): Formula[] {
  const formulaOf = formulasOn(geometry, box);
  return geometry.inside.map(({ level }) => formulaOf(level, -1));
}

/** Across a periodic axis, the two boxes have their common face at different places. */
const isMoved = ({ from }: Pick<Side, "from">, box: Box): boolean => !!from && from.at !== box[from.axis][0];

/** The pieces into which some curves cut the region's part of a box, and whether it has all of the box. */
export function piecesBy(
  geometry: Geometry,
  box: Box,
  sides: readonly Omit<Side, "below">[],
): { held: Piece[]; whole: boolean } {
  const cell = cellFor(geometry, box, sides.map(({ curve }) => curve));
  const distinct = new Map(sides.map((side) => [`${idOf(side.curve)} ${isMoved(side, box) && side.from!.at}`, side]));
  return storesOf(geometry).pieces(`${box.slice(0, cell.cut)} ${[...distinct.keys()]}`, () => {
    const region = regionOn(geometry, box);
    const levels = [...distinct.values()].map(({ curve, from }) =>
      isMoved({ from }, box) ? onPlane(levelFor(curve), from!.axis, from!.at) : levelFor(curve)
    );
    const pieces = region.includes(false) ? [] : piecesOf([...levelsIn(region), ...levels], cell);
    // The region must lie on both sides of a flat box, as far as the domain does.
    const ways = [-1, 1].map((way, end) =>
      box.map(([low, high], k) => low < high ? 0 : low === geometry.box[k][end] ? -way : way)
    );
    const held = pieces.filter((piece) =>
      ways.map(signsNear(probesOf(piece, box), cell.blur)).every((signOf) => region.every((own) => holds(own, signOf)))
    );
    return { held, whole: held.length === pieces.length };
  });
}

/** Whether the piece with these probes lies below a curve. */
export function liesBelow({ curve, from }: Omit<Side, "below">, probes: readonly number[][], { blur }: Cell): boolean {
  const level = levelFor(curve), moved = from ? probes.map((probe) => probe.with(from.axis, from.at)) : probes;
  const sign = signsNear(moved, blur)(from && moved[0].map((_, k) => k === from.axis ? from.way : 0))(level);
  return (sign === 0 ? level.value(moved[0]) : sign) < 0;
}

const keyOf = (sides: readonly Side[]): string =>
  sides.map(({ curve, below, from }) => `${idOf(curve)} ${below} ${from && Object.values(from)}`).join();

/** As `pointsIn`, on the part of the box that lies on all of these sides. */
export function pointsOn(
  geometry: Geometry,
  box: Box,
  { sides, count, exact = false }: { sides: readonly Side[]; count: number } & RuleOptions,
): "all" | Quadrature | undefined {
  if (sides.length === 0) return pointsIn(geometry, box, count, { exact });
  const cell = cellFor(geometry, box, sides.map(({ curve }) => curve)), { cut } = cell;
  const rule = storesOf(geometry).rules(`${box.slice(0, cut)} ${keyOf(sides)} ${count} ${exact}`, () => {
    const { held, whole } = piecesBy(geometry, box, sides);
    const own = held.filter((piece) => {
      const probes = probesOf(piece, box);
      return sides.every((side) => liesBelow(side, probes, cell) === side.below);
    });
    if (own.length === 0) return undefined;
    if (whole && own.length === held.length) return "all";
    const nodes = nodesOn(own, cell, { count, exact });
    return nodes.length > 0 ? ruleOf(nodes, box) : undefined;
  });
  return typeof rule === "object" && cut < box.length ? throughTime(rule, box[cut], count) : rule;
}

/** As `boundaryIn`, on the part of the box that lies on all of these sides. */
export function boundaryOn(
  geometry: Geometry,
  box: Box,
  { sides, count, exact = false }: { sides: readonly Side[]; count: number } & RuleOptions,
): BoundaryPart[] {
  if (sides.length === 0) return boundaryIn(geometry, box, count, { exact });
  const narrowed = storesOf(geometry).geometries(keyOf(sides), () => {
    const levels = sides.map(({ curve: { level }, below }) => below ? level : neg(level));
    // Once it is narrowed itself, a plain `rest` no longer yields to a narrowed one, unless it is told to.
    const yielded = (place: Place): Place["narrowed"] =>
      rivalsOf(geometry, place).filter(({ on }) => on.kind === "rest")
        .map((own) => neg(own.narrowed.reduce((a, b) => call("max", a, b))));
    const boundary = geometry.boundary.map(({ place, conditions }) => ({
      place: { ...place, narrowed: [...place.narrowed, ...yielded(place), ...levels] },
      conditions,
    }));
    return { ...geometry, boundary };
  });
  return boundaryIn(narrowed, box, count, { exact });
}
