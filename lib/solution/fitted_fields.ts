/** The fields of a fit as known functions with bounds, so that the searches for breaks and narrow features can read them. */
import { field, given, mul, number } from "../expression/build.ts";
import { type Box, type Cell, freeAxes, halves, type Point } from "../expression/cells.ts";
import { type Expression, type Given, type Interval, timesIn } from "../expression/types.ts";
import { nodes, transform } from "../expression/walk.ts";
import type { Place } from "../geometry/region.ts";
import { boxOf } from "../network.ts";
import { isShaped } from "../problem/features/peaks.ts";
import type { Model } from "../problem/model.ts";
import { evaluatePatches } from "./patches/evaluate.ts";
import type { Approximation, PatchTree } from "./patches/tree.ts";
import { sampleFields } from "./sample.ts";

/** Samples for each degree of a patch, the degree that one network is taken to have, and the most samples of one cell. */
const SAMPLES = { perDegree: 1.5, network: 64, most: 4096 } as const;

type Sampler = (columns: readonly Float64Array[]) => Float64Array;

/** Points of a part of an interval, evenly spaced in the angle in which a polynomial on the interval is a sum of cosines. */
function chebyshevIn([from, to]: Interval, [low, high]: Interval, degree: number, most: number): number[] {
  if (from === to) return [from];
  const [first, last] = [from, to].map((x) =>
    Math.acos(Math.min(Math.max((low + high - 2 * x) / (high - low), -1), 1))
  );
  const gaps = Math.max(Math.min(Math.ceil(SAMPLES.perDegree * degree * (last - first) / Math.PI), most - 1), 2);
  if (gaps === 2) return [from, (from + to) / 2, to];
  const at = (i: number): number => (low + high - (high - low) * Math.cos(first + (last - first) * i / gaps)) / 2;
  return Array.from({ length: gaps + 1 }, (_, i) => i === 0 ? from : i === gaps ? to : at(i));
}

/**
 * The range of a polynomial's samples on a cell of its box. Between samples it passes them by at most an eighth of its
 * second difference, and twice that is allowed for.
 */
function boundsOn(sampler: Sampler, cell: Cell, box: Box, degree: number): Interval {
  const most = Math.floor(SAMPLES.most ** (1 / freeAxes(cell).length));
  const lines = cell.map((side, k) => chebyshevIn(side, box[k], degree, most));
  const strides = lines.map((_, k) => lines.slice(0, k).reduce((size, { length }) => size * length, 1));
  const count = strides.at(-1)! * lines.at(-1)!.length,
    indexOf = (p: number, k: number): number => Math.floor(p / strides[k]) % lines[k].length;
  const values = sampler(lines.map((line, k) => new Float64Array(count).map((_, p) => line[indexOf(p, k)])));
  let low = Infinity, high = -Infinity;
  for (let p = 0; p < count; p++) {
    let above = 0, below = 0;
    for (let k = 0; k < lines.length; k++) {
      if (lines[k].length === 1) continue;
      const i = indexOf(p, k), middle = p + (i === 0 ? strides[k] : i === lines[k].length - 1 ? -strides[k] : 0);
      const bend = (values[middle - strides[k]] - 2 * values[middle] + values[middle + strides[k]]) / 4;
      if (bend < 0) above -= bend;
      else below += bend;
    }
    low = Math.min(low, values[p] - below);
    high = Math.max(high, values[p] + above);
  }
  return [low, high];
}

/** The searches ask for the same place once for each term that they watch. */
function recalling<Place, Result>(compute: (place: Place, by: string) => Result): (place: Place, by: string) => Result {
  const known = new Map<string, Result>();
  return (place, by) => {
    const key = `${by} ${place}`;
    if (known.size > SAMPLES.most) known.clear();
    return known.get(key) ?? known.set(key, compute(place, by)).get(key)!;
  };
}

function fittedField(network: Approximation, name: string): Given {
  const { inputs, outputs, patches } = network, coordinates = inputs.map((input) => input.name), whole = boxOf(inputs);
  function sampler(by: string, tree: PatchTree | undefined, box: Box): Sampler {
    if (!tree) {
      return (columns) =>
        [...sampleFields(network, [field(name, by)], new Map(coordinates.map((x, k) => [x, columns[k]])), 1).values()][
          0
        ];
    }
    const wanted = [{
      field: outputs.findIndex((own) => own.name === name),
      orders: coordinates.map((x) => timesIn(by, x)),
    }];
    return (columns) => evaluatePatches([tree, box], wanted, columns)[0];
  }
  function bounds(tree: PatchTree | undefined, box: Box, cell: Cell, by: string): Interval {
    if (tree && "axis" in tree) {
      const { axis, at } = tree, [low, high] = cell[axis], [below, above] = halves(box, tree);
      if (high <= at) return bounds(tree.below, below, cell, by);
      if (low >= at) return bounds(tree.above, above, cell, by);
      const a = bounds(tree.below, below, cell.with(axis, [low, at]), by);
      const b = bounds(tree.above, above, cell.with(axis, [at, high]), by);
      return [Math.min(a[0], b[0]), Math.max(a[1], b[1])];
    }
    if (tree && tree.degree < 0) return [Infinity, -Infinity];
    return boundsOn(sampler(by, tree, box), cell, box, tree?.degree ?? SAMPLES.network);
  }
  return {
    name: `fitted ${name}`,
    coordinates,
    value: recalling((at: Point, by) => sampler(by, patches, whole)(at.map((x) => Float64Array.of(x)))[0]),
    enclose: recalling((cell: Cell, by) => bounds(patches, whole, cell, by)),
    isFitted: true,
  };
}

/** Whether any node of some expressions can. */
export const hasShapedTerm = (roots: readonly Expression[]): boolean => nodes(roots).some((node) => isShaped(node));

/** An expression with a state's fields and constants in it, which therefore depends on the coordinates alone. */
export function withFittedFields(
  e: Expression,
  network: Approximation,
  symbols: ReadonlyMap<string, number>,
): Expression {
  const fields = new Map(network.outputs.map(({ name }) => [name, fittedField(network, name)]));
  return transform(e, (node) => {
    if (node.kind === "symbol") return symbols.has(node.name) ? number(symbols.get(node.name)!) : undefined;
    return node.kind === "field" ? given(fields.get(node.name)!, node.by) : undefined;
  });
}

/** A model whose one statement has some known expressions as its coefficients, in the region or on a place. */
export function modelOfTerms(model: Model, terms: readonly Expression[], place?: Place): Model {
  const conditions = terms.map((e) => ({
    key: "a term",
    left: mul(e, field(model.fields[0])),
    right: number(0),
    term: 0,
  }));
  return {
    ...model,
    equations: place ? [] : conditions,
    boundary: place ? [{ place, conditions }] : [],
    fluxForm: { statements: [], fluxes: new Map(), derivatives: [] },
    initial: [],
    pins: [],
  };
}
