/** The cells on which an integrand of a solution is smooth, and Gauss rules on them. */
import { boundaryIn, pointsIn, type Quadrature } from "../collocation/cell_points.ts";
import { type Finding, inspectorOf } from "../collocation/features.ts";
import { hasShapedTerm, modelOfTerms, withFittedFields } from "../collocation/fitted_fields.ts";
import { sitesOf } from "../collocation/sites.ts";
import { gauss } from "../core/gauss.ts";
import { LIMITS } from "../core/limits.ts";
import { remember } from "../core/remember.ts";
import type { Columns, Interval } from "../expression/types.ts";
import { boxOf, type Network } from "../network.ts";
import { type Box, halves, type Patches } from "../patches/tree.ts";
import { type Functional, type Geometry, normalSymbol } from "../problem/model.ts";
import type { Piecewise } from "./pieces.ts";

export type Integral = Extract<Functional, { kind: "integral" }>;

/** Points, by the coordinates that are integrated and any normals, with the measure that each stands for. */
export interface Rule {
  readonly points: Columns;
  readonly weights: Float64Array;
}

/** Whether an integral stops at the region's walls: not in time, nor where an inner integral has seen to that. */
function isClipped({ coordinates }: Geometry, { over, coordinates: left }: Integral): boolean {
  return !over.includes("t") && coordinates.every((name) => name === "t" || over.includes(name) || left.includes(name));
}

/** The points along an axis by which a feature of the integrand counts as seen. */
const SEEN_BY = 12;

/**
 * For values of the coordinates that are not integrated, the cells that the integral meets: the patches, cut at the
 * integrand's breaks and narrow features, known or set by the fields. They are flat along those coordinates.
 */
export function cellFinder(
  { model, networks, unknowns }: Piecewise,
  integral: Integral,
  tolerance: number,
): (fixed: readonly (number | undefined)[]) => Box[] {
  const { of, place } = integral, clipped = isClipped(model, integral);
  const inspect = inspectorOf(modelOfTerms(model, [of], place), { tolerance });
  const cuts = new Map<string, Finding | undefined>(), isShaped = hasShapedTerm([of]);
  function knownCut(box: Box): Finding | undefined {
    const key = box.join();
    if (!cuts.has(key) && cuts.size < LIMITS.patches * networks.length) cuts.set(key, inspect(box, SEEN_BY));
    return cuts.get(key);
  }
  const fittedInspector = remember((network: Network) => {
    const within = modelOfTerms(
      { ...model, box: boxOf(network.inputs) },
      [withFittedFields(of, network, unknowns)],
      place,
    );
    return inspectorOf(within, { tolerance, fitted: sitesOf(within) });
  });
  return (fixed) => {
    const cells: Box[] = [], t = model.coordinates.at(-1) === "t" ? fixed.at(-1) : undefined;
    function visit(network: Network, tree: Patches | undefined, box: Box): void {
      const branch = tree && "axis" in tree ? tree : undefined;
      if (tree && !("axis" in tree) && tree.degree < 0 && clipped) return;
      const cell = box.map((side, k): Interval => fixed[k] === undefined ? side : [fixed[k], fixed[k]]);
      const isOpen = isShaped && cells.length < LIMITS.patches;
      const cut = branch ?? knownCut(box) ?? (isOpen ? fittedInspector(network)(cell, SEEN_BY) : undefined);
      if (!cut) return void cells.push(cell);
      const value = fixed[cut.axis];
      const [below, above] = halves(box, cut);
      if (value === undefined || value <= cut.at) visit(network, branch?.below, below);
      if (value === undefined || value > cut.at) visit(network, branch?.above, above);
    }
    const met = t === undefined ? networks : [networks.find((own) => t <= own!.inputs.at(-1)!.high) ?? networks.at(-1)];
    for (const network of met) visit(network!, network!.patches, boxOf(network!.inputs));
    return cells;
  };
}

/** The product rule on a box, with one point along each flat side. */
function productRule(box: Box, count: number): Quadrature {
  const rules = box.map(([low, high]) => gauss(high > low ? count : 1));
  const shares = new Float64Array(rules.reduce((total, { points }) => total * points.length, 1)).fill(1);
  let stride = 1;
  const columns = box.map(([low, high], k) => {
    const { points, weights } = rules[k], column = new Float64Array(shares.length);
    for (let p = 0; p < column.length; p++) {
      const i = Math.floor(p / stride) % points.length;
      column[p] = low + (high - low) * (1 + points[i]) / 2;
      shares[p] *= weights[i];
    }
    stride *= points.length;
    return column;
  });
  return { columns, shares };
}

/** The rules of so many points an axis on a cell. There is none where the region or the place is not. */
export function ruleMaker({ model }: Piecewise, integral: Integral): (cell: Box, count: number) => Rule[] {
  const { over, place } = integral, clipped = isClipped(model, integral);
  const { coordinates, inside } = model, space = coordinates.filter((name) => name !== "t");
  const boundary = place ? [{ place, conditions: [] }] : [], inSpace = (box: Box): Box => box.slice(0, space.length);
  const geometry: Geometry = {
    coordinates: space,
    box: inSpace(model.box),
    inside,
    boundary,
    periodic: model.periodic,
  };
  const named = ({ columns }: Quadrature): [string, Float64Array][] =>
    over.map((name) => [name, columns[coordinates.indexOf(name)]]);
  return (cell, count) => {
    const widths = cell.map(([low, high]) => high - low);
    const volume = over.reduce((product, name) => product * widths[coordinates.indexOf(name)], 1);
    if (!place) {
      const held = clipped ? pointsIn(geometry, inSpace(cell), count, { exact: true }) : "all";
      const rule = held === "all" ? productRule(cell, count) : held;
      return rule ? [{ points: new Map(named(rule)), weights: rule.shares.map((share) => share * volume) }] : [];
    }
    return boundaryIn(geometry, inSpace(cell), count, { exact: true }).map(({ face, points }) => {
      const end = face && cell[face.axis][face.side];
      const rule = points === "all" ? productRule(cell.with(face!.axis, [end!, end!]), count) : points;
      const normals = points === "all"
        ? space.map((_, k) => rule.shares.map(() => k === face!.axis ? 2 * face!.side - 1 : 0))
        : points.normals;
      return {
        points: new Map([...named(rule), ...space.map((name, k) => [normalSymbol(name), normals[k]] as const)]),
        weights: rule.shares.map((share, p) => share * volume / Math.hypot(...normals.map((n, k) => n[p] * widths[k]))),
      };
    });
  };
}
