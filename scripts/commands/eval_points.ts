/** The points of `hlconc eval`: from a CSV file, on a grid, or a single one. */
import { counted, InputError, listed, quote, refuse, suggest } from "../../lib/core/errors.ts";
import { evaluateAt } from "../../lib/expression/evaluate.ts";
import type { Interval } from "../../lib/expression/types.ts";
import { leaves } from "../../lib/expression/walk.ts";
import type { Model } from "../../lib/problem/model.ts";
import { parseQuantity } from "../../lib/problem/read/quantity.ts";
import { contains } from "../../lib/problem/region.ts";
import { firstStray, gather, type PointSet, solvedPart } from "../../lib/solution/points.ts";
import { readCsv, requireFilled } from "../files/csv.ts";
import { userPath } from "../files/paths.ts";
import { note } from "../terminal/streams.ts";

/** Where a solution holds, and the coordinates that `--at` fixes. */
export interface Scope {
  readonly model: Model;
  /** The time that is solved. */
  readonly span: Interval;
  /** The coordinates on which what is asked for depends. Others may be given too. */
  readonly needed: readonly string[];
  readonly fixed: ReadonlyMap<string, number>;
}

/** Points are evaluated and written this many at a time. */
const BATCH = 2 ** 17;
const MOST_GRID_POINTS = 1e9;

/** The items of lists with commas. A comma within brackets, as in `max(u, 0)`, belongs to its item. */
export function items(lists: readonly string[]): string[] {
  return lists.flatMap((list) => {
    const found = [""];
    let depth = 0;
    for (const letter of list) {
      depth += Number("([{".includes(letter)) - Number(")]}".includes(letter));
      if (letter === "," && depth === 0) found.push("");
      else found[found.length - 1] += letter;
    }
    return found.map((item) => item.trim());
  });
}

/** A number, which may be written as an expression. */
export function constant(text: string, model: Model, flag: string): number {
  const e = parseQuantity(model, text), value = leaves(e).length === 0 ? evaluateAt(e, new Map()) : NaN;
  return Number.isFinite(value) ? value : refuse(flag, `${quote(text)} is not a finite number.`);
}

/** Items such as `t=0.5`, by coordinate. */
export function assignments(list: readonly string[], { coordinates }: Model, flag: string): Map<string, string> {
  const found = new Map<string, string>();
  for (const item of list) {
    const [, name, value] = /^(.+?)\s*=\s*(.+)$/.exec(item) ??
      refuse(
        flag,
        `${quote(item)} names no coordinate. Write such as ${coordinates.at(-1)}=${
          { "--at": 0.5, "--range": "0:1" }[flag] ?? 11
        }.`,
      );
    if (!coordinates.includes(name)) refuse(flag, `${quote(name)} is not a coordinate. ${suggest(name, coordinates)}`);
    if (found.has(name)) refuse(flag, `${name} is given twice.`);
    found.set(name, value);
  }
  return found;
}

/** The values of `--at`. */
export function fixedValues(lists: readonly string[], model: Model): Map<string, number> {
  return new Map(
    [...assignments(items(lists), model, "--at")].map(([name, text]) => [name, constant(text, model, "--at")]),
  );
}

function freeCoordinates({ needed, fixed }: Scope): string[] {
  return needed.filter((name) => !fixed.has(name));
}

function pointSet(
  { model, fixed }: Scope,
  columns: ReadonlyMap<string, Float64Array | number>,
  count: number,
): PointSet {
  const given = model.coordinates.filter((name) => fixed.has(name) || columns.has(name));
  return { values: new Map(given.map((name) => [name, fixed.get(name) ?? columns.get(name)!])), count };
}

function* batches(points: PointSet): Generator<PointSet> {
  for (let start = 0; start < points.count; start += BATCH) {
    const count = Math.min(BATCH, points.count - start);
    yield { values: gather(points, count, (i) => start + i), count };
  }
}

/** The rows of a CSV file. All are checked before any is given, so that a bad row leaves no partial output. */
export async function filePoints(typed: string, scope: Scope): Promise<Iterable<PointSet>> {
  const { model, fixed, span } = scope, required = freeCoordinates(scope);
  const optional = model.coordinates.filter((name) => !fixed.has(name) && !required.includes(name));
  if (required.length + optional.length === 0) {
    refuse("--at", "it fixes every coordinate, so the file of points would not be read.");
  }
  const csv = await readCsv(typed === "-" ? typed : userPath(typed), {
    required,
    optional,
    reserved: [...model.fields, ...fixed.keys()],
  });
  requireFilled(csv, [...csv.columns.keys()]);
  const points = pointSet(scope, csv.columns, csv.lines.length), stray = firstStray(points, model, span);
  if (stray) throw new InputError(`Cannot evaluate "${csv.path}", line ${csv.lines[stray.index]}: ${stray.cause}`);
  return batches(points);
}

/** The point that `--at` gives. */
export function singlePoint(scope: Scope): Iterable<PointSet> {
  const free = freeCoordinates(scope);
  if (free.length > 0) {
    throw new InputError(
      `Cannot evaluate: there are no values of ${listed(free)}. Give a CSV file of points, --grid 101, or --at ${
        free[0]
      }=VALUE.`,
    );
  }
  const point = pointSet(scope, new Map(), 1), stray = firstStray(point, scope.model, scope.span);
  return stray ? refuse("--at", stray.cause) : batches(point);
}

interface Axis {
  readonly name: string;
  readonly low: number;
  readonly high: number;
  readonly count: number;
}

/** For each coordinate that is not fixed, `COUNT` or `LOW:HIGH:COUNT`. */
function gridItems(text: string, scope: Scope): Map<string, string> {
  const list = /^\d+([x×]\d+)+$/.test(text) ? text.split(/[x×]/) : items([text]);
  const open = scope.model.coordinates.filter((name) => !scope.fixed.has(name)), needed = freeCoordinates(scope);
  if (open.length === 0) refuse("--grid", "--at fixes every coordinate.");
  const isNamed = text.includes("="),
    free = needed.length === 0 && !isNamed || list.length === open.length ? open : needed;
  const given = isNamed
    ? assignments(list, scope.model, "--grid")
    : new Map(free.map((name, i) => [name, list[i] ?? list[0]]));
  const complete = isNamed
    ? [...given.keys()].every((name) => open.includes(name))
    : [1, free.length].includes(list.length);
  if (complete && free.every((name) => given.has(name))) return given;
  refuse("--grid", `it needs one count for all, or one for each coordinate that --at does not fix: ${listed(free)}.`);
}

function gridAxes(text: string, scope: Scope): Axis[] {
  const { model, span } = scope, { box } = solvedPart(model, span), given = gridItems(text, scope);
  return model.coordinates.filter((name) => given.has(name)).map((name) => {
    const item = given.get(name)!, parts = item.split(":"), count = Number(parts.pop());
    if (!Number.isInteger(count) || count < 2 || ![0, 2].includes(parts.length)) {
      refuse(
        "--grid",
        `${quote(item)} is not COUNT or LOW:HIGH:COUNT with a count of 2 or more. For one value, use --at.`,
      );
    }
    const range = parts.map((part) => constant(part, model, "--grid"));
    const [low, high] = range.length > 0 ? range : box[model.coordinates.indexOf(name)];
    return { name, low, high, count };
  });
}

/** Both ends are exact. */
function axisValue({ low, high, count }: Axis, i: number): number {
  return i === count - 1 ? high : low + (high - low) * i / (count - 1);
}

/** An even grid, with the last coordinate running fastest. Its points outside the region are left out. */
export function* gridPoints(text: string, scope: Scope): Generator<PointSet> {
  const { model, span } = scope, axes = gridAxes(text, scope), total = axes.reduce((all, { count }) => all * count, 1);
  if (total > MOST_GRID_POINTS) {
    refuse("--grid", `it has ${counted(total, "point")}, and the limit is ${counted(MOST_GRID_POINTS, "point")}.`);
  }
  const corners = new Map(axes.map(({ name, low, high }) => [name, Float64Array.of(low, high)]));
  const stray = firstStray(pointSet(scope, corners, 2), { ...model, inside: [] }, span);
  if (stray) refuse("--grid", stray.cause);
  let kept = 0;
  for (let start = 0; start < total; start += BATCH) {
    const length = Math.min(BATCH, total - start);
    let stride = total;
    const columns = new Map(axes.map((axis) => {
      stride /= axis.count;
      return [
        axis.name,
        new Float64Array(length).map((_, i) => axisValue(axis, Math.floor((start + i) / stride) % axis.count)),
      ];
    }));
    const all = pointSet(scope, columns, length), within = contains(model, gather(all, length, (i) => i));
    const indices = new Uint32Array(length).map((_, i) => i).filter((i) => within[i] === 1);
    kept += indices.length;
    if (indices.length > 0) yield { values: gather(all, indices.length, (i) => indices[i]), count: indices.length };
  }
  if (kept === 0) refuse("--grid", "none of its points is in the region. Make it finer, or move it.");
  if (kept < total) note(`Left out ${counted(total - kept, "grid point")} of ${total}, outside the region.`);
}
