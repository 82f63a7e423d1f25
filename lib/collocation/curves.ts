/** Curved, slanted and moving breaks: the smooth levels at which something known jumps or has a kink within a box. */
import { remember } from "../core/remember.ts";
import { liftKnown } from "../engine/form.ts";
import { Branches, isFixed, spelling } from "../expression/branches.ts";
import { number, sub } from "../expression/build.ts";
import { marginOf, narrowed, type Point } from "../expression/cells.ts";
import { Probe } from "../expression/probe.ts";
import { switchOf } from "../expression/switches.ts";
import type { Expression } from "../expression/types.ts";
import { leaves, nodes, transform } from "../expression/walk.ts";
import type { Box, Curve } from "../patches/tree.ts";
import { curvedContinuityOf } from "../problem/curved_continuity.ts";
import type { Geometry, Model } from "../problem/model.ts";
import { orderOf } from "../problem/orders.ts";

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

/** The largest parts of some expressions that depend on the point alone, and switch on a level of several coordinates. */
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
