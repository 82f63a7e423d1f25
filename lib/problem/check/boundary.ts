/** Whether the boundary has the conditions that the equations need. */
import { counted, InputError, listed, refuse } from "../../core/errors.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { evaluateAt } from "../../expression/evaluate.ts";
import { coordinatesIn, type Expression, letterOf } from "../../expression/types.ts";
import { leafName, leaves } from "../../expression/walk.ts";
import { type Condition, type Face, normalSymbol, type Place, spares } from "../../geometry/region.ts";
import { pick, withColumn } from "../../geometry/sampling/batch.ts";
import { inPlace } from "../../geometry/sampling/draw.ts";
import { surfacesOf } from "../../geometry/sampling/surfaces.ts";
import { ritzPairs } from "../../numerics/arnoldi.ts";
import { determinedBy, solveDense } from "../../numerics/dense.ts";
import { axesOf } from "../coordinates.ts";
import { type FieldLeaf, fieldsIn, freedom, isConstraint, type Model, orderOf, timesBy } from "../model.ts";
import { boundaryPieces } from "../points.ts";
import { checkRegion } from "../region.ts";
import { coefficient, isSingular, pointName } from "./finite.ts";

// The conditions of a hyperbolic system must fix every wave that comes in. Least squares would otherwise make one up,
// by continuing the solution smoothly past the boundary.
//
// Near the boundary, with ξ along its outward normal, the equations' highest terms are A w_t + B w_ξ = 0. For a field of
// order m, w holds its m derivatives of order m − 1. A wave is an eigenvector of A⁻¹B, and comes in if its eigenvalue is
// negative. No combination of those may pass all the conditions unseen.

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
function checkInflow(model: Model): void {
  const system = model.coordinates.includes("t") && model.coordinates.length > 1 ? hyperbolicPart(model) : undefined;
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

const SIDES = [0, 1] as const;

function faceName({ coordinates, box }: Model, { coordinate, side }: Face): string {
  return `${coordinate} = ${box[coordinates.indexOf(coordinate)][side]}`;
}

/** How many conditions can hold on a face. It errs on the high side, so that a count never refuses a sound problem. */
function conditionsOn({ boundary }: Model, face: Face): number {
  const isHere = (on: Place["on"]): boolean =>
    on.kind === "face" && on.coordinate === face.coordinate && on.side === face.side;
  const named = boundary.some(({ place }) => isHere(place.on) && place.narrowed.length === 0);
  return boundary
    .filter(({ place }) => !spares(place, face))
    .filter(({ place: { on } }) => on.kind === "face" ? isHere(on) : on.kind !== "rest" || !named)
    .reduce((total, { conditions }) => total + conditions.length, 0);
}

/** The coefficients of the first derivatives in `coordinate`, with NaN for those that vary. */
function speeds({ equations }: Model, coordinate: string): number[] {
  return equations.flatMap((equation) =>
    fieldsIn(equation).filter(({ by }) => by === letterOf(coordinate)).map((leaf) => coefficient(equation, leaf))
  ).map((e) => e.kind === "number" ? e.value : NaN);
}

/** Counts the conditions along one coordinate. Returns the faces that may go without, and adds any doubts. */
function countAlong(model: Model, coordinate: string, warnings: string[]): Face[] {
  const { equations, fields, coordinates } = model;
  const faces = SIDES.map((side): Face => ({ kind: "face", coordinate, side }));
  const needed = freedom(equations, fields, coordinate), given = faces.map((face) => conditionsOn(model, face));
  if (needed <= 0) return faces;
  const orders = fields.map((field) => orderOf(equations, field, coordinate)), firstOrder = Math.max(...orders) === 1;
  const half = Math.ceil(needed / 2);
  const isAxis = (side: number): boolean =>
    axesOf(model).some((on) => on.coordinate === coordinate && on.side === side);
  const singular = faces.filter(({ side }) =>
    given[side] < half && (isAxis(side) || isSingular(model, coordinate, side))
  );
  // A point is as good as an end in an ordinary differential equation, or for a field on a line that is not marched.
  const onLine = coordinates.filter((name) => name !== "t").length === 1;
  const pinned = model.pins.flatMap(({ conditions }) => conditions)
    .filter((condition) => onLine && fieldsIn(condition).every(({ name }) => orderOf(equations, name, "t") < 1)).length;
  const constraints = onLine ? equations.filter((equation) => isConstraint(equation, fields)).length : 0;
  const total = given[0] + given[1] + pinned + constraints, names = faces.map((face) => faceName(model, face));

  if (total + singular.length * half < needed) {
    const bare = names.filter((_, side) => given[side] === 0 && !singular.includes(faces[side]));
    // The faces of the box need not border a region.
    const isBox = model.inside.length === 0;
    const cause = `the equations are of order ${needed} in ${coordinate}, so they need ` +
      `${counted(needed, "boundary condition")} on ${isBox ? listed(names) : "the region's two sides"} together, ` +
      `but have ${total}.${isBox && bare.length > 0 ? ` There is no condition on ${listed(bare, "or")}.` : ""}`;
    // Where a flow leaves on both sides, or surplus equations carry values across, fewer are enough.
    const flows = coordinates.length > 1 && orders.includes(1) &&
      (firstOrder
        ? speeds(model, coordinate).some(Number.isNaN)
        : total >= needed - orders.filter((k) => k === 1).length);
    const surplus = firstOrder && coordinates.length > 1 && equations.length > fields.length;
    if (!flows && !surplus) {
      const stray = model.pins.find(({ at }) => at.filter((value) => value !== undefined).length === 1);
      if (stray) {
        refuse(stray.conditions[0].key, `${coordinate} = ${stray.at[0]} is not on the boundary, and ${cause}`);
      }
      refuse(
        "boundary",
        `${cause} Add what is missing under boundary${isBox ? `, or make ${coordinate} periodic` : ""}.`,
      );
    }
    const enough = flows ? " That is enough only where the flow leaves, or runs along the boundary." : "";
    warnings.push(`A boundary condition may be missing: ${cause}${enough}`);
  }
  return firstOrder || constraints > 0 ? faces : singular;
}

/** Whether one place has as many conditions as a whole coordinate needs, so that the far side may need none. */
function isOneSided(model: Model, coordinates: readonly string[]): boolean {
  return coordinates.some((coordinate) => {
    const needed = freedom(model.equations, model.fields, coordinate);
    const isAcross = ({ on }: Place): boolean =>
      on.kind === "inside" || on.kind === "face" && on.coordinate === coordinate;
    return needed > 1 && model.boundary.some(({ place, conditions }) => isAcross(place) && conditions.length >= needed);
  });
}

/** Refuses a boundary with a bare part, other than the faces that are `excused`. */
function checkCover(model: Model, excused: readonly Face[]): void {
  if (model.boundary.some(({ place }) => place.on.kind === "rest" && place.narrowed.length === 0)) return;
  if (excused.length === 0) return checkRegion(model, { covered: true });
  const extra = excused.map((on) => ({ place: { text: faceName(model, on), on, narrowed: [] }, conditions: [] }));
  const met = boundaryPieces({ ...model, boundary: extra }).map(({ place }) => place);
  const boundary = [...model.boundary, ...extra.filter(({ place }) => met.includes(place))];
  checkRegion({ ...model, boundary }, { covered: true });
}

/** Refuses a problem that surely lacks a boundary condition, and returns warnings where it may. */
export function checkBoundaryNeeds(model: Model): string[] {
  const warnings: string[] = [];
  const open = model.coordinates.filter((name) => name !== "t" && !model.periodic.some((p) => p.coordinate === name));
  const excused = open.flatMap((coordinate) => countAlong(model, coordinate, warnings));
  checkInflow(model);
  // An ordinary differential equation may have its conditions at either end.
  const isOrdinary = model.coordinates.length === 1 && model.parts.length === 0;
  if (isOrdinary || open.length > 0 && excused.length === 2 * open.length) return warnings;
  try {
    if (open.length > 0) checkCover(model, excused);
  } catch (error) {
    if (!(error instanceof InputError) || !isOneSided(model, open)) throw error;
    warnings.push(`Conditions on one side only are often ill-posed: ${error.message.replace(/^[^:]*: /, "")}`);
  }
  return warnings;
}
