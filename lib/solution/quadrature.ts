/** Adaptive quadrature of a solution: two Gauss rules on each cell, which is halved for as long as they differ. */
import { InputError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { remember } from "../core/remember.ts";
import { type Box, centreOf, halves } from "../expression/cells.ts";
import type { Columns, Interval } from "../expression/types.ts";
import { holdsField } from "../expression/walk.ts";
import { boundaryIn, pointsIn } from "../geometry/quadrature/points.ts";
import type { Quadrature } from "../geometry/quadrature/rule.ts";
import { type Geometry, normalSymbol } from "../geometry/region.ts";
import { boxOf } from "../network.ts";
import { adaptiveQuadrature, type Job, type Sums } from "../numerics/adaptive_quadrature.ts";
import { gauss } from "../numerics/gauss.ts";
import { inspectorOf } from "../problem/features/features.ts";
import type { Finding } from "../problem/features/samples.ts";
import { sitesOf } from "../problem/features/sites.ts";
import type { Functional } from "../problem/model.ts";
import { completed } from "../problem/points.ts";
import { hasShapedTerm, modelOfTerms, withFittedFields } from "./fitted_fields.ts";
import type { Approximation, PatchTree } from "./patches/tree.ts";
import { type Asked, type Piecewise, SLICE, solvedPart } from "./points.ts";

// The cells on which an integrand of a solution is smooth, and Gauss rules on them.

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
function cellFinder(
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
  const fittedInspector = remember((network: Approximation) => {
    const within = modelOfTerms(
      { ...model, box: boxOf(network.inputs) },
      [withFittedFields(of, network, unknowns)],
      place,
    );
    return inspectorOf(within, { tolerance, fitted: sitesOf(within) });
  });
  return (fixed) => {
    const cells: Box[] = [], t = model.coordinates.at(-1) === "t" ? fixed.at(-1) : undefined;
    function visit(network: Approximation, tree: PatchTree | undefined, box: Box): void {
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
function ruleMaker({ model }: Piecewise, integral: Integral): (cell: Box, count: number) => Rule[] {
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

/** The finer rule has at most so many points along an axis, and in all. */
const ALONG = 20, IN_ALL = 20_000;
/** A cell may err by this part of the solution's own error, within these bounds, relative to the integral of |e|. */
const PART = 0.1, BOUNDS = [1e-13, 1e-8];
/** The points that halving may add to one integral, by its dimensions: enough on a line to close in on a few jumps. */
const ALLOWED = [2e4, 1e6, 4e6];

/** The fields' own error makes poles of up to this many times its size. */
const NOISE = 100;

function sumsOver(
  { valuesAt }: Asked,
  points: Columns,
  { jobs, rulesOn }: { jobs: readonly Job[]; rulesOn: (cell: Box) => Rule[] },
): Sums {
  const values = new Float64Array(jobs.length), sizes = values.slice();
  let waiting: (Rule & { job: number; start: number })[] = [], count = 0;
  function flush(): void {
    const columns = new Map(
      [...points.keys(), ...waiting[0].points.keys()].map((name) => [name, new Float64Array(count)]),
    );
    for (const { job, start, points: own, weights } of waiting) {
      for (const [name, column] of own) columns.get(name)!.set(column, start);
      for (const [name, column] of points) {
        columns.get(name)!.fill(column[jobs[job].integral], start, start + weights.length);
      }
    }
    const found = valuesAt({ values: columns, count });
    for (const { job, start, weights } of waiting) {
      weights.forEach((weight, p) => {
        values[job] += weight * found[start + p];
        sizes[job] += Math.abs(weight * found[start + p]);
      });
    }
    [waiting, count] = [[], 0];
  }
  jobs.forEach(({ cell }, job) => {
    for (const rule of rulesOn(cell)) {
      waiting.push({ ...rule, job, start: count });
      count += rule.weights.length;
    }
    if (count >= SLICE) flush();
  });
  if (count > 0) flush();
  return { values, sizes };
}

function refuseAsDivergent({ pieces: { model }, text }: Asked, cell: Box): never {
  const place = centreOf(cell).map((value, k) => `${model.coordinates[k]} = ${Number(value.toFixed(9))}`).join(", ");
  throw new InputError(
    `Cannot evaluate ${text}: it diverges near ${place}, or is too singular there to be summed. Leave that place out ` +
      "with if(…) in the integrand.",
  );
}

/** The integral at each of `count` points, which have the coordinates on which it depends. Throws if it diverges. */
export function integrate(asked: Asked<Integral>, points: Columns, count: number): Float64Array {
  const { pieces, functional } = asked, { model, span, estimate } = pieces, { over } = functional;
  const tolerance = Math.min(Math.max(PART * estimate, BOUNDS[0]), BOUNDS[1]);
  const dimensions = Math.max(over.length - Number(functional.place !== undefined), 1);
  const fine = Math.max(Math.min(ALONG, Math.floor(IN_ALL ** (1 / dimensions))), 2), coarse = Math.floor(0.7 * fine);
  const cellsAt = cellFinder(pieces, functional, tolerance), rulesOn = ruleMaker(pieces, functional);
  const whole = completed(solvedPart(model, span), points, count);
  const summed = adaptiveQuadrature({
    cells: Array.from(
      { length: count },
      (_, point) => cellsAt(model.coordinates.map((name) => over.includes(name) ? undefined : whole.get(name)![point])),
    ),
    sumsOver(jobs): [Sums, Sums] {
      const by = (along: number): Sums => sumsOver(asked, points, { jobs, rulesOn: (cell) => rulesOn(cell, along) });
      return [by(coarse), by(fine)];
    },
    tolerance,
    noise: Math.max(holdsField(functional.of) ? NOISE * estimate : 0, BOUNDS[1]),
    room: ALLOWED[Math.min(dimensions, ALLOWED.length) - 1] / fine ** dimensions,
  });
  return "divergesIn" in summed ? refuseAsDivergent(asked, summed.divergesIn) : summed.values;
}
