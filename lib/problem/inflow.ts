/**
 * The conditions of a hyperbolic system must fix every wave that comes in. Least squares would otherwise make one up,
 * by continuing the solution smoothly past the boundary.
 *
 * Near the boundary, with ξ along its outward normal, the equations' highest terms are A w_t + B w_ξ = 0. For a field of
 * order m, w holds its m derivatives of order m − 1. A wave is an eigenvector of A⁻¹B, and comes in if its eigenvalue is
 * negative. No combination of those may pass all the conditions unseen.
 */
import { counted, listed, refuse } from "../core/wording.ts";
import { evaluateAt } from "../expression/evaluate.ts";
import { differentiate } from "../expression/differentiate.ts";
import { coordinatesIn } from "../expression/letters.ts";
import type { Expression } from "../expression/types.ts";
import { leafName, leaves } from "../expression/walk.ts";
import { determinedBy, solveDense } from "../numerics/elimination.ts";
import { ritzPairs } from "../numerics/ritz.ts";
import { coefficient } from "./coefficients.ts";
import { axesOf } from "./coordinates.ts";
import { pointName } from "./finite.ts";
import { type Condition, type Model, normalSymbol } from "./model.ts";
import { type FieldLeaf, fieldsIn, orderOf, timesBy } from "./orders.ts";
import { pick, withColumn } from "./region/batch.ts";
import { inPlace } from "./region/places.ts";
import { surfacesOf } from "./region/surfaces.ts";

/** The points of each surface that are tried, and the parts of all time at which they are. */
const POINTS = 24, MOMENTS = [0, 0.13, 0.38, 0.61, 0.87];
/** A wave that crosses less than this part of the domain in all of time runs along the boundary. */
const STILL = 1e-6;
/** Speeds that agree to this part are one, and so are entries of a wave below this part of all of it zero. */
const REPEATED = 1e-7, NOISE = 1e-13;
/** A wave's rate of change. Any will do, so long as it makes no condition vanish by chance. */
const RATE = 1.2345;

/** The fields that have no derivative above their order in time, with their equations. */
interface System {
  readonly equations: readonly Condition[];
  /** The entries of w: a field, its order, and how many of that order less one are along the normal. */
  readonly states: readonly { readonly name: string; readonly order: number; readonly across: number }[];
}

type Point = ReadonlyMap<string, number>;

/** Undefined if there is none, or if other fields' derivatives, more equations or points inside could steer it. */
function hyperbolicPart({ equations, fields, pins }: Model): System | undefined {
  const all = equations.flatMap(fieldsIn),
    orders = new Map(fields.map((name) => [name, orderOf(equations, name, "t")]));
  const names = fields.filter((name) =>
    orders.get(name)! > 0 && all.every((leaf) => leaf.name !== name || leaf.by.length <= orders.get(name)!)
  );
  const own = equations.filter((equation) =>
    fieldsIn(equation).some(({ name, by }) => names.includes(name) && by.length === orders.get(name))
  );
  const isClosed = own.flatMap(fieldsIn).every(({ name, by }) => names.includes(name) || by === "");
  if (!isClosed || own.length !== names.length || equations.length > fields.length || pins.length > 0) return undefined;
  const states = names.flatMap((name) =>
    Array.from({ length: orders.get(name)! }, (_, across) => ({ name, order: orders.get(name)!, across }))
  );
  return states.length > 0 ? { equations: own, states } : undefined;
}

/** The value of a coefficient. One that reads a field is known only at the first time, and is otherwise NaN. */
function valueAt(e: Expression, point: Point, { initial, box }: Model): number {
  const values = new Map(point),
    isKnown = (e: Expression): boolean =>
      leaves(e).every((leaf) => leaf.kind === "given" || values.has(leafName(leaf)));
  for (const leaf of point.get("t") === box.at(-1)![0] ? leaves(e) : []) {
    const stated = initial.find(({ left }) =>
      leaf.kind === "field" && left.kind === "field" && left.name === leaf.name && !left.by
    );
    if (leaf.kind !== "field" || !stated || timesBy(leaf, "t") > 0 || !isKnown(stated.right)) continue;
    values.set(leafName(leaf), evaluateAt(coordinatesIn(leaf.by).reduce(differentiate, stated.right), point));
  }
  return isKnown(e) ? evaluateAt(e, values) : NaN;
}

/** What a derivative's part in space multiplies the same derivative along the normal by. */
function alongNormal({ by }: FieldLeaf, point: Point): number {
  return coordinatesIn(by).reduce(
    (product, name) => name === "t" ? product : product * point.get(normalSymbol(name))!,
    1,
  );
}

/** A⁻¹B at a point. */
function speedMatrix({ equations, states }: System, point: Point, model: Model): number[][] {
  const a: number[][] = [], b: number[][] = [], blank = (): number[] => states.map(() => 0);
  for (const equation of equations) {
    const inTime = blank(), inSpace = blank();
    for (const leaf of fieldsIn(equation)) {
      const first = states.findIndex(({ name, order }) => name === leaf.name && order === leaf.by.length);
      if (first < 0) continue;
      const across = leaf.by.length - timesBy(leaf, "t"), share = alongNormal(leaf, point);
      const factor = share === 0 ? 0 : share * valueAt(coefficient(equation, leaf), point, model);
      if (across === 0) inTime[first] += factor;
      else inSpace[first + across - 1] += factor;
    }
    a.push(inTime);
    b.push(inSpace);
  }
  // Mixed derivatives commute.
  states.forEach(({ across }, i) => {
    if (across === 0) return;
    a.push(blank().with(i, 1));
    b.push(blank().with(i - 1, -1));
  });
  return solveDense(a, b);
}

/** What a condition reads of a wave with this speed and these entries of w. */
function reading(
  condition: Condition,
  { speed, vector }: { speed: number; vector: Float64Array },
  { states, point, model }: { states: System["states"]; point: Point; model: Model },
): number {
  const terms = fieldsIn(condition).map((leaf) => {
    const first = states.findIndex(({ name }) => name === leaf.name);
    if (first < 0 || Math.abs(vector[first]) < NOISE) return 0;
    const across = leaf.by.length - timesBy(leaf, "t"), rates = RATE ** (leaf.by.length - states[first].order);
    const slope = valueAt(coefficient(condition, leaf), point, model);
    return slope * vector[first] * rates * alongNormal(leaf, point) * (-1 / speed) ** across;
  });
  const sum = terms.reduce((a, b) => a + b, 0);
  return Math.abs(sum) <= REPEATED * Math.max(...terms.map(Math.abs)) ? 0 : sum;
}

/** The number of waves that come in at a point, and the fields of those that the conditions there leave free. */
function freeWaves(
  system: System,
  conditions: readonly Condition[],
  { point, model }: { point: Point; model: Model },
): { incoming: number; fields: string[] } | undefined {
  const { states } = system, { box, coordinates } = model, matrix = speedMatrix(system, point, model);
  const isForeign = ({ name }: FieldLeaf): boolean =>
    !states.some((state) => state.name === name) && orderOf(model.equations, name, "t") < 1;
  if (!matrix.flat().every(Number.isFinite) || conditions.flatMap(fieldsIn).some(isForeign)) return undefined;
  const lengths = box.map(([low, high]) => high - low), duration = lengths.pop()!;
  const least = STILL * Math.hypot(...lengths.map((length, k) => length * point.get(normalSymbol(coordinates[k]))!)) /
    duration;
  const pairs = ritzPairs(matrix.map((row) => Float64Array.from(row)), REPEATED);
  if (pairs.some(({ im }) => Math.abs(im) > least)) return undefined;
  const waves = pairs.filter(({ re }) => re < -least).map(({ re, vector }) => ({ speed: re, vector }));
  const rows = conditions.map((condition) => waves.map((wave) => reading(condition, wave, { states, point, model })));
  if (waves.length === 0 || !rows.flat().every(Number.isFinite)) return undefined;
  const fixed = rows.length > 0 ? determinedBy(rows) : [], free = waves.filter((_, j) => !fixed.includes(j));
  const carried = states.filter((_, i) => free.some(({ vector }) => Math.abs(vector[i]) > NOISE));
  return free.length > 0
    ? { incoming: waves.length, fields: [...new Set(carried.map(({ name }) => name))] }
    : undefined;
}

/** Refuses a problem in which a wave comes in that no condition fixes. Time runs forward in `model`. */
export function checkInflow(model: Model): void {
  const system = model.coordinates.includes("t") ? hyperbolicPart(model) : undefined;
  if (!system) return;
  const [start, end] = model.box.at(-1)!;
  for (const surface of surfacesOf(model)) {
    const { face, subset: { probes } } = surface, count = Math.min(POINTS, probes.count);
    if (face?.periodic || axesOf(model).some((on) => on.coordinate === face?.coordinate && on.side === face.side)) {
      continue;
    }
    const spread = pick(probes, Array.from({ length: count }, (_, i) => Math.floor((i + 0.5) * probes.count / count)));
    for (const moment of MOMENTS) {
      const points = withColumn(spread, "t", start + moment * (end - start));
      const held = model.boundary.map(({ place }) => inPlace(model, place, surface)(points));
      for (let p = 0; p < count; p++) {
        const point = new Map([...points.columns].map(([name, column]) => [name, column[p]]));
        const conditions = model.boundary.flatMap(({ conditions }, i) => held[i][p] ? conditions : []);
        const free = freeWaves(system, conditions, { point, model });
        if (!free) continue;
        const example = `(as at ${pointName(model, points.columns, p)})`, names = listed(free.fields);
        refuse(
          "boundary",
          conditions.length === 0
            ? `there is no condition on ${surface.name}, where the flow comes in ${example}. Give one for ${names} there.`
            : `the problem is ill posed: on ${surface.name} ${example} the equations let in ${
              counted(free.incoming, "wave")
            }, and the ` +
              `conditions there leave ${names} free. Give one for each wave, where it comes in and not where it leaves.`,
        );
      }
    }
  }
}
