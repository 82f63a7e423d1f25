/** The points of one box of a partition, within the region and on its boundary. They are Gauss rules. */
import { remember } from "../core/remember.ts";
import type { Box } from "../patches/tree.ts";
import type { Geometry } from "../problem/model.ts";
import { type Formula, formulasOn, holds, levelsIn } from "./cell_formula.ts";
import type { Cell } from "./cell_halving.ts";
import { length } from "./cell_level.ts";
import { type Piece, piecesOf, probesOf } from "./cell_pieces.ts";
import { nodesOn, type Quadrature, ruleOf, throughTime } from "./cell_rule.ts";
import { cellOf, dimensionsOf, recent, type RuleOptions, signsNear } from "./cell_survey.ts";

export { boundaryIn, type BoundaryPart } from "./cell_boundary.ts";
export type { BoundaryQuadrature, Quadrature } from "./cell_rule.ts";
export type { RuleOptions };

const storesOf = remember((_: Geometry) => ({ pieces: recent<"all" | Piece[]>(), rules: recent<Quadrature>() }));

/** The ways off a flat box that stay in the domain. The region must lie on all of these sides of it. */
function directionsOff(geometry: Geometry, box: Box): number[][] {
  return box.reduce<number[][]>((directions, side, axis) => {
    const flat = length(side) === 0 && axis < dimensionsOf(geometry);
    const steps = flat ? [-1, 1].filter((_, end) => side[0] !== geometry.box[axis][end]) : [0];
    return directions.flatMap((direction) => steps.map((step) => [...direction, step]));
  }, [[]]);
}

function heldPieces(geometry: Geometry, cell: Cell, formulas: readonly Formula[]): "all" | Piece[] {
  const pieces = piecesOf([...levelsIn(formulas)], cell), directions = directionsOff(geometry, cell.box);
  const held = pieces.filter((piece) => {
    const signs = signsNear(probesOf(piece, cell.box), cell.blur);
    return directions.map(signs).every((signOf) => formulas.every((formula) => holds(formula, signOf)));
  });
  return held.length === pieces.length ? "all" : held;
}

/**
 * A rule on the part of a box that the region holds: "all" if that is the whole box, and undefined if it has no
 * measure. It is about as dense as `count` Gauss points along each axis of that part. Its shares sum to the part held.
 *
 * The box may be flat along an axis. If it then lies on a wall it is not held, unless that is a face of the domain.
 */
export function pointsIn(
  geometry: Geometry,
  box: Box,
  count: number,
  { exact = false }: RuleOptions = {},
): "all" | Quadrature | undefined {
  if (geometry.inside.length === 0) return "all";
  const formulaOf = formulasOn(geometry, box);
  const formulas = geometry.inside.map(({ level }) => formulaOf(level, -1)).filter((formula) => formula !== true);
  if (formulas.length === 0) return "all";
  if (formulas.includes(false)) return undefined;

  const dimensions = dimensionsOf(geometry), cell = cellOf(geometry, box, dimensions);
  const stores = storesOf(geometry), key = box.slice(0, dimensions).join();
  const pieces = stores.pieces(key, () => heldPieces(geometry, cell, formulas));
  if (pieces === "all") return pieces;
  if (pieces.length === 0) return undefined;
  const rule = stores.rules(`${key} ${count} ${exact}`, () => ruleOf(nodesOn(pieces, cell, { count, exact }), box));
  return dimensions < box.length ? throughTime(rule, box[dimensions], count) : rule;
}
