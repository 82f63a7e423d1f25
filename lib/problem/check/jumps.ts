/** Whether what an equation differentiates really jumps, and whether a seam can be put there. */
import { member, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isFixed } from "../../expression/branches.ts";
import { type Cell, marginOf, narrowed, type Point, scatteredIn } from "../../expression/cells.ts";
import { partial } from "../../expression/differentiate.ts";
import { Probe } from "../../expression/probe.ts";
import { type Crossing, crossings, isStraight } from "../../expression/search.ts";
import { isJump, isOpaque, jumpsAlong, switchOf, tableJumps } from "../../expression/switches.ts";
import { type Expression, type Given, type Interval, repeated, suffixOf } from "../../expression/types.ts";
import { holdsField, leafName, leaves, nodes, transform } from "../../expression/walk.ts";
import { limitsOf } from "../../geometry/region.ts";
import { curvedContinuityOf, writtenOut } from "../continuity.ts";
import { witnessesOf } from "../dense_samples.ts";
import type { Model, RoughDerivative } from "../model.ts";
import { written } from "../read/names.ts";

interface Jump {
  readonly point: number[];
  /** What keeps a seam from it, if anything does. */
  readonly obstacle?: "coordinates" | "order" | "sampled" | "field" | "unknown" | Given;
  /** The table at whose row it lies, if it does. */
  readonly table?: Given;
}

/** Cells in which a break is tried, and values of the other variables, shared among its crossings. */
const CELLS = 32, TRIALS = 512;
/** The most smooth pieces into which a level is taken apart. */
const BRANCHES = 32;
/** A function's roughest samples, beside which a jump is looked for. */
const SUSPECTS = 64;
/** A field's values are not known yet, so its breaks are looked for within each of these sizes. */
const FIELD_SIZES = [1, 1e3, 1e6, 1e12];
/** A jump stays as large when the gap across it shrinks by this factor. Even the tenth root of the gap falls to 0.4. */
const CLOSER = 1e4;
/** A smaller share of the values is a rounding error. */
const SMALLEST = 1e-11;

function jumpsAt(probe: Probe, point: Point, axis: number, margin: number): boolean {
  const [near, far, distant] = [1, CLOSER, CLOSER ** 2].map((gaps) =>
    [-gaps, gaps].map((gap) => probe.at(point.with(axis, point[axis] + gap * margin)))
  );
  const change = Math.abs(near[1] - near[0]), size = Math.max(...[...near, ...distant].map((x) => Math.abs(x) || 0));
  return change > Math.abs(far[1] - far[0]) / 2 && change > SMALLEST * size;
}

/** The place between two points where a function changes most abruptly. */
function steepestBetween(probe: Probe, a: Point, b: Point): Point {
  for (let i = 0; i < 52; i++) {
    const middle = a.map((x, k) => (x + b[k]) / 2), value = probe.at(middle);
    if (Math.abs(value - probe.at(a)) > Math.abs(probe.at(b) - value)) b = middle;
    else a = middle;
  }
  return a;
}

/** A level with each min and max replaced by either argument, so that a small round piece is tried by itself. */
function branchesOf(level: Expression): Expression[] {
  const smooth: Expression[] = [], waiting = [level];
  for (const e of waiting) {
    const choice = nodes(e).findLast((node) => node.kind === "call" && ["min", "max"].includes(node.operation));
    if (choice?.kind !== "call" || waiting.length > 2 * BRANCHES) smooth.push(e);
    else waiting.push(...choice.args.map((arg) => transform(e, (node) => node === choice ? arg : undefined)));
  }
  return smooth;
}

/** What keeps a seam from a curved break whose level reads only the coordinates. */
function obstacleOn(level: Expression, model: Model): Jump["obstacle"] {
  if (model.coordinates.filter((name) => name !== "t").length > LIMITS.patchCoordinates) return "coordinates";
  if (!isFixed(level, model.coordinates)) return "sampled";
  const names = curvedContinuityOf(model)?.names;
  return names && isFixed(level, names) ? undefined : "order";
}

function* jumpsOf(
  { of, coordinate }: Pick<RoughDerivative, "of" | "coordinate">,
  model: Model,
  box: Cell,
): Generator<Jump> {
  const { coordinates, unknowns } = model, region = limitsOf(model), axis = coordinates.indexOf(coordinate);
  const fields = leaves(of).filter(({ kind }) => kind === "field").map(leafName);
  const names = [...coordinates, ...unknowns.map(({ name }) => name), ...fields], whole = new Probe([of], names);
  const firstField = names.length - fields.length, inner = narrowed(box, region.margins.map((margin) => 2 * margin));
  const guesses = unknowns.map(({ guess }): Interval => [guess, guess + (Math.abs(guess) || 1) / 16]);
  const typical: Cell = [...inner, ...guesses, ...fields.map((): Interval => [0.25, 1])];

  let drawn = 0;
  /** Where the whole jumps, with the variables `fixed` as in `point`. A break along a wall is outside the region. */
  function confirmed(
    { point, axis }: Omit<Crossing, "cell">,
    fixed: readonly number[],
    margin: number,
    trials: number,
  ) {
    for (let trial = 0; trial < trials; trial++) {
      const tried = scatteredIn(typical, drawn++).map((x, k) => fixed.includes(k) ? point[k] : x);
      const within = [-CLOSER, CLOSER].every((gap) => region.holds(tried.with(axis, tried[axis] + gap * margin)));
      if (within && jumpsAt(whole, tried, axis, margin)) return tried.slice(0, coordinates.length);
    }
  }

  function* ofSwitch(e: Expression): Generator<Jump> {
    const level = new Probe([e], names), ofFields = level.axes.filter((k) => k >= firstField);
    const pieces = [...new Set([e, ...branchesOf(e)])].map((piece) => new Probe([piece], names));
    for (const size of ofFields.length > 0 ? FIELD_SIZES : [1]) {
      const cell = typical.map((side, k): Interval => ofFields.includes(k) ? [-size, size] : side);
      const margins = cell.map((side, k) => region.margins[k] ?? marginOf(side)), limits = { ...region, margins };
      const found = pieces.flatMap((
        piece,
      ) => [...crossings(piece, cell, { limits, count: CELLS, along: [axis, ...ofFields] })]);
      const onLevel = ({ point, axis }: Crossing): boolean => {
        const [below, above] = [-1, 1].map((side) => level.at(point.with(axis, point[axis] + side * margins[axis])));
        return Math.sign(below) !== Math.sign(above);
      };
      for (const crossing of found.filter(onLevel)) {
        const point = confirmed(crossing, level.axes, margins[crossing.axis], TRIALS / found.length);
        if (!point) continue;
        if (crossing.axis === axis && isStraight(level, crossing, margins)) yield { point };
        else if (ofFields.length > 0) yield { point, obstacle: "field" };
        else if (level.axes.some((k) => k >= coordinates.length)) yield { point, obstacle: "unknown" };
        else yield { point, obstacle: obstacleOn(e, model) };
      }
    }
  }

  for (const node of jumpsAlong(of, coordinate)) {
    if (isJump(node)) yield* ofSwitch(switchOf(node)!);
    if (node.kind !== "given") continue;
    if (!isOpaque(node)) {
      const [low, high] = inner[axis];
      for (const at of tableJumps(node, coordinate).filter((at) => at > low && at < high).slice(0, SUSPECTS)) {
        const crossing = { point: scatteredIn(typical, 0).with(axis, at), axis };
        const point = confirmed(crossing, [axis], region.margins[axis], TRIALS / SUSPECTS);
        if (point) yield { point, table: node.given };
      }
      continue;
    }
    const probe = new Probe([{ ...node, by: "" }], coordinates);
    for (const { beside } of witnessesOf(node.given, model).slice(0, SUSPECTS)) {
      const at = steepestBetween(probe, ...beside);
      if (!jumpsAt(probe, at, axis, region.margins[axis]) || at.some((x, k) => x < box[k][0] || x > box[k][1])) {
        continue;
      }
      const point = confirmed({ point: at, axis }, probe.axes, region.margins[axis], 1);
      if (point) yield { point, obstacle: node.given };
    }
  }
}

/** A point strictly inside a box at which a differentiated flux jumps. */
export function fluxJumpIn(model: Model, box: Cell): number[] | undefined {
  for (const derivative of model.fluxForm.derivatives) {
    if (holdsField(derivative.of)) { for (const { point } of jumpsOf(derivative, model, box)) return point; }
  }
  return undefined;
}

const CURVED = "across a curved, slanted or moving break";
const SMOOTH_IT = "Make the change smooth, with tanh over a small width in place of if, step or sign";

function whyNoSeam(obstacle: NonNullable<Jump["obstacle"]>, coordinate: string): string {
  switch (obstacle) {
    case "coordinates":
      return `${CURVED}, and only patches have seams, which stop at ${LIMITS.patchCoordinates} coordinates of space. ${SMOOTH_IT}.`;
    case "order":
      return `${CURVED}, on which no seam is known for a sum of second derivatives of several fields or fluxes, such ` +
        `as a plate's moments. Write the equations with first derivatives of fluxes only. Or else: ${SMOOTH_IT}.`;
    case "sampled":
      return `${CURVED} whose place a TypeScript function or a table over time gives, and a saved seam needs a ` +
        "formula. Write the place as one.";
    case "field":
      return `where a field passes some value, and such a break moves with the solution. ${SMOOTH_IT}.`;
    case "unknown":
      return `at a place that depends on an unknown, and a seam cannot move during a fit. ${SMOOTH_IT}.`;
    default:
      return `because the function ${member("where", obstacle.name)} does, and a seam needs the exact place. Write ` +
        `${obstacle.name} as a formula with sign or if, such as "if(${coordinate} < 0.5, a, b)".`;
  }
}

function placeOf({ coordinates }: Model, point: Point): string {
  return coordinates.map((name, k) => `${name} = ${Number(point[k].toPrecision(6))}`).join(", ");
}

/** Where k jumps, k*u_xx keeps the slope continuous. Those who write it nearly always mean the flux to be. */
function* coefficientWarnings(model: Model): Generator<string> {
  const { equations, fields, fluxForm: { statements, fluxes } } = model;
  const space = model.coordinates.filter((name) => name !== "t");
  equation: for (const [i, statement] of statements.slice(fluxes.size).entries()) {
    for (const leaf of leaves(statement)) {
      if (leaf.kind !== "field" || !fields.includes(leaf.name) || !equations[i]) continue;
      const coordinate = space.find((x) => leaf.by === repeated(x, 2)), { key } = equations[i], u = leaf.name;
      if (coordinate === undefined) continue;
      const of = writtenOut(partial(statement, leaf), fluxes);
      if (jumpsAlong(of, coordinate).length === 0) continue;
      for (const { point } of jumpsOf({ of, coordinate }, model, model.box)) {
        yield `In ${key}, the coefficient of ${written(leaf)} jumps (as at ${
          placeOf(model, point)
        }). It is solved as ` +
          `written, so the slope of ${u} is continuous there, and the flux is not. Across two materials, ` +
          `div(k*grad(${u})) is probably meant, in place of k*laplace(${u}).`;
        continue equation;
      }
    }
  }
}

/** Refuses a jump whose derivative, a delta function, would be lost. Returns warnings of those that may be meant. */
export function checkJumps(model: Model): string[] {
  const warnings = new Set<string>(), [u] = model.fields;
  for (const derivative of model.fluxForm.derivatives) {
    const { key, name, taken, of, coordinate: x } = derivative, known = !holdsField(of);
    for (const { point, obstacle, table } of jumpsOf(derivative, model, model.box)) {
      const place = placeOf(model, point);
      const subject = `it differentiates ${taken === 0 ? name : `a derivative of ${name}`} by ${x}, which jumps`;
      if (known && table) {
        refuse(
          key,
          `${subject} at the rows of ${member("where", table.name)} (as at ${place}), so a delta function would be ` +
            `lost. For a smooth curve, give the table "interpolation: spline". Or differentiate a whole flux, as in ` +
            `(${name}*${u}_${x})_${x}.`,
        );
      }
      if (known && taken > 0) {
        warnings.add(
          `In ${key}, a derivative of ${name} jumps (as at ${place}) and is differentiated again. The delta function ` +
            "that this would give is left out. If a point or line source is meant, write it as a jump in a flux.",
        );
        break;
      }
      if (known) {
        refuse(
          key,
          `${subject} (as at ${place}), so a delta function would be lost. Differentiate the whole flux: for ` +
            `${name}_${x}*${u}_${x} + ${name}*${u}${
              suffixOf(repeated(x, 2))
            }, write (${name}*${u}_${x})_${x}, or put ` +
            `"q: ${name}*${u}_${x}" under where and write q_${x}.`,
        );
      }
      if (obstacle) {
        refuse(key, `${subject} ${obstacle === "field" ? "" : `(as at ${place}) `}${whyNoSeam(obstacle, x)}`);
      }
    }
  }
  return [...warnings, ...coefficientWarnings(model)];
}
