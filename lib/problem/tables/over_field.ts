/** A table over a field, or over any name of `where`, as a formula: its first piece, and what each later row adds. */
import { counted, member, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { call, mul, number, pow, sub, sum } from "../../expression/build.ts";
import { step } from "../../expression/switches.ts";
import type { Expression } from "../../expression/types.ts";
import type { TableRange } from "../model.ts";
import { interpolate, type Tabulated } from "./table.ts";

const DEGREES = { step: 0, linear: 1, spline: 3 } as const, FACTORIALS = [1, 1, 2, 6];
/** A change from one piece to the next below this part of their terms is rounding. */
const ROUNDING = 64 * Number.EPSILON;

/** The name that a table runs over, if that is one name and no coordinate. */
export function otherThanCoordinates(
  { over }: { readonly over?: unknown },
  coordinates: readonly string[],
): string | undefined {
  const [name, second] = [over ?? []].flat();
  return typeof name === "string" && second === undefined && !coordinates.includes(name) ? name : undefined;
}

/** Past its ends it goes on as its outer pieces do, so that a solver may stray there on its way. */
export function tableOver(table: Tabulated, argument: Expression): { value: Expression; range: TableRange } {
  const { value: valueAt, knots: [knots] = [] } = interpolate(table), key = member("where", table.name);
  if (knots.length > LIMITS.fieldRows) {
    refuse(
      key,
      `it has ${counted(knots.length, "row")}, and the limit over a field is ${LIMITS.fieldRows}. Thin it out.`,
    );
  }
  const degree = DEGREES[table.interpolation], orders = Array.from({ length: degree + 1 }, (_, order) => order);
  const starts = degree === 0 ? knots : knots.slice(0, -1);
  const pieces = starts.map((at) => orders.map((order) => valueAt([at], "x".repeat(order))));
  const terms = starts.flatMap((at, i) => {
    const offset = sub(argument, number(at)), beyond = i === 0 ? offset : call("max", offset, number(0));
    return orders.map((order) => {
      const carried = i === 0
        ? []
        : pieces[i - 1].slice(order).map((slope, k) => slope * (at - starts[i - 1]) ** k / FACTORIALS[k]);
      const change = carried.reduce((rest, term) => rest - term, pieces[i][order]);
      const isRounding = Math.abs(change) <= ROUNDING * carried.reduce((size, term) => size + Math.abs(term), 0);
      const power = order === 0 && i > 0 ? step(offset) : pow(beyond, number(order));
      return mul(number(isRounding ? 0 : change / FACTORIALS[order]), power);
    });
  });
  const last = degree === 0 ? Infinity : knots.at(-1)!;
  return { value: sum(terms), range: { key, over: table.over[0], argument, ends: [knots[0], last] } };
}
