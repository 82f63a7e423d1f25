import { letterOf } from "../expression/letters.ts";
import { InputError } from "../core/errors.ts";
import { counted, listed, refuse } from "../core/wording.ts";
import { coefficient, isSingular } from "./coefficients.ts";
import { axesOf } from "./coordinates.ts";
import { checkInflow } from "./inflow.ts";
import { type Face, type Model, type Place, spares } from "./model.ts";
import { fieldsIn, freedom, isConstraint, orderOf } from "./orders.ts";
import { boundaryPieces } from "./points.ts";
import { checkRegion } from "./region.ts";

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
  if (model.coordinates.length === 1 || open.length > 0 && excused.length === 2 * open.length) return warnings;
  try {
    if (open.length > 0) checkCover(model, excused);
  } catch (error) {
    if (!(error instanceof InputError) || !isOneSided(model, open)) throw error;
    warnings.push(`Conditions on one side only are often ill-posed: ${error.message.replace(/^[^:]*: /, "")}`);
  }
  return warnings;
}
