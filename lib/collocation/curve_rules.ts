/** Gauss rules on one side of some curves: within a box, on a face, and on the region's boundary. */
import { remember } from "../core/remember.ts";
import { call, neg } from "../expression/build.ts";
import type { Box, Curve } from "../patches/tree.ts";
import type { Geometry, Place } from "../problem/model.ts";
import { rivalsOf } from "../problem/region/places.ts";
import { type Formula, formulasOn, holds, levelsIn } from "./cell_formula.ts";
import type { Cell } from "./cell_halving.ts";
import { type Level, levelOf, onPlane, type Point } from "./cell_level.ts";
import { type Piece, piecesOf, probesOf } from "./cell_pieces.ts";
import { boundaryIn, type BoundaryPart, pointsIn, type Quadrature, type RuleOptions } from "./cell_points.ts";
import { nodesOn, ruleOf, throughTime } from "./cell_rule.ts";
import { cellOf, dimensionsOf, recent, signsNear } from "./cell_survey.ts";
import { moves } from "./curves.ts";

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
export function liesBelow({ curve, from }: Omit<Side, "below">, probes: readonly Point[], { blur }: Cell): boolean {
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
