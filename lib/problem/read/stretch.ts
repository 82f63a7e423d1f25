/** An end that moves or is infinite: its coordinate is mapped onto a fixed interval as the problem is read. */
import { member, quote, refuse } from "../../core/errors.ts";
import { spelling } from "../../expression/branches.ts";
import { add, call, div, isNumber, mul, neg, number, pow, sub, symbol } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import type { Expression } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import type { Stretch } from "../../geometry/region.ts";
import type { Model } from "../model.ts";
import { dependenceOf } from "../points.ts";
import type { Formula, Problem } from "../problem.ts";
import { type Derive, readFormula, written } from "./names.ts";

type Dependence = Pick<Model, "coordinates" | "reduced" | "functionals"> & {
  settled(e: Expression, key: string): Expression;
};

const ONE = number(1), TWO = number(2);

export const isInfinite = (end: Expression): boolean => end.kind === "number" && !Number.isFinite(end.value);

/** An end of the domain, or the value at which a coordinate is held. */
export function readEnd(end: Formula, scope: Scope, key: string): Expression {
  const [, sign, name] = /^\s*([-+−]?)\s*(inf|infinity|oo|∞)\s*$/i.exec(String(end)) ?? [];
  if (name === undefined || scope.lookUp(name, key)) return readFormula(end, scope, key);
  return number(sign === "" || sign === "+" ? Infinity : -Infinity);
}

function toInfinity(coordinate: string, [low, high]: readonly Expression[]): Omit<Stretch, "coordinate" | "ends"> {
  const x = symbol(coordinate), square = pow(x, TWO);
  if (isInfinite(low) && isInfinite(high)) {
    const rate = div(pow(sub(ONE, square), TWO), add(ONE, square));
    const inverse = div(mul(TWO, x), add(ONE, call("sqrt", add(ONE, mul(number(4), square)))));
    return { interval: [-1, 1], position: div(x, sub(ONE, square)), rate, inverse };
  }
  // Half of the fixed interval holds the first unit of length, or as much as the finite end is from the origin.
  const way = isInfinite(high) ? 1 : -1, end = way > 0 ? low : high, first = isNumber(end, 0) ? 0 : way;
  const unit = first === 0 ? ONE : call("abs", end),
    along = sub(x, number(first)),
    left = sub(ONE, mul(number(way), along));
  const offset = sub(x, end);
  return {
    interval: way > 0 ? [first, first + 1] : [first - 1, first],
    position: add(end, div(mul(unit, along), left)),
    rate: div(pow(left, TWO), unit),
    inverse: add(number(first), div(offset, add(unit, call("abs", offset)))),
  };
}

/** The fixed interval starts at 0 only if the true one does, since a radius of 0 is an axis. */
function betweenEnds(coordinate: string, [low, high]: readonly Expression[]): Omit<Stretch, "coordinate" | "ends"> {
  const x = symbol(coordinate), first = isNumber(low, 0) ? 0 : 1, length = sub(high, low);
  return {
    interval: [first, first + 1],
    position: add(low, mul(sub(x, number(first)), length)),
    rate: div(ONE, length),
    inverse: add(number(first), div(sub(x, low), length)),
  };
}

/** Undefined if all ends are finite constants. */
export function readStretch(problem: Problem, scope: Scope, made: Dependence): Stretch | undefined {
  const [first, second] = made.coordinates.flatMap((coordinate) => {
    const key = member("domain", coordinate);
    const ends = problem.domain[coordinate].map((end) => made.settled(readEnd(end, scope, key), key));
    return ends.some((end) => end.kind !== "number" || isInfinite(end)) ? { coordinate, ends, key } : [];
  });
  if (!first) return undefined;
  const { coordinate, ends, key } = first, isEndless = ends.some(isInfinite);
  for (const leaf of leaves(ends)) {
    const isOfTime = String(dependenceOf(leaf, made)) === "t" && (leaf.kind !== "field" || leaf.by === "");
    if (isOfTime && coordinate !== "t" && !isEndless) continue;
    const advice = leaf.kind === "field" && coordinate !== "t" ? ` List it in fields as ${leaf.name}(t).` : "";
    refuse(
      key,
      `it depends on ${
        written(leaf)
      }. An end is a constant, or in space a formula in t and fields of t alone.${advice}`,
    );
  }
  if (isEndless && made.coordinates.includes("t")) {
    refuse(
      key,
      "with time, a domain must be finite. Cut it off where the solution has settled, and check that a longer one changes nothing.",
    );
  }
  if (isNumber(ends[0], Infinity) || isNumber(ends[1], -Infinity)) {
    refuse(key, "the interval is reversed. Write the low end first.");
  }
  if (second) {
    refuse(
      second.key,
      `${coordinate} has an end that moves or is infinite, and only one coordinate may. Give this one constant ends.`,
    );
  }
  const other = (["inside", "parts", "data", "eigenvalue"] as const).find((name) => problem[name]);
  if (other) {
    refuse(other, `it cannot go with an end of ${coordinate} that moves or is infinite. Give that constant ends.`);
  }
  if (problem.coordinates && problem.coordinates !== "cartesian" && !["r", "z"].includes(coordinate)) {
    refuse(key, `an angle has constant ends, and not ${quote(problem.domain[coordinate])}.`);
  }
  return { coordinate, ends, ...(isEndless ? toInfinity : betweenEnds)(coordinate, ends) };
}

/** Takes derivatives by the true coordinate, and by time at a true place. */
export function byChainRule(stretched: Stretch | undefined, derive: Derive = differentiate): Derive {
  if (!stretched) return derive;
  const { coordinate: x, position, rate } = stretched, drift = neg(mul(differentiate(position, "t"), rate));
  return (e, coordinate, origin) => {
    const own = derive(e, coordinate, origin);
    if (coordinate === x) return mul(rate, own);
    return coordinate === "t" ? add(own, mul(drift, derive(e, x, origin))) : own;
  };
}

/** The fixed coordinate at the end that `text` names. */
export function endNamed({ coordinate, ends, interval }: Stretch, text: string, scope: Scope, key: string): number {
  const value = readEnd(text, scope, key), side = ends.findIndex((end) => spelling([end]) === spelling([value]));
  if (side >= 0) return interval[side];
  refuse(
    key,
    `${coordinate} = ${text.trim()} is no end. Where an end moves or is infinite, ${coordinate} is held only at its ends, written as in domain.`,
  );
}
