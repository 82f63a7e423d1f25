/** Reads `delta(…)`, and divides an equation into its terms with such factors. */
import { quote, refuse } from "../../core/errors.ts";
import { remember } from "../../core/remember.ts";
import { spelling } from "../../expression/branches.ts";
import { add, call, given, mul, neg, number } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import type { Argument } from "../../expression/parse/scope.ts";
import type { Expression } from "../../expression/types.ts";
import { isAffine, leaves, transform } from "../../expression/walk.ts";
import { substituted } from "./functionals.ts";
import { written } from "./names.ts";

/** `text` is the call as written. */
export function readDelta(
  args: readonly Argument[],
  { text, key, coordinates }: { text: string; key: string; coordinates: readonly string[] },
): Expression {
  if (args.length !== 1 || args[0].held) {
    refuse(
      key,
      `cannot read ${text}. Write delta(${coordinates[0]} - 1), and for a point a product of one for each coordinate.`,
    );
  }
  const level = args[0].read();
  for (const leaf of leaves(level)) {
    if (leaf.kind === "symbol" && coordinates.includes(leaf.name)) continue;
    const advice = leaf.kind === "field"
      ? "To act as a field passes a value, write an event with when."
      : "Write its place with coordinates and the constants of where.";
    refuse(
      key,
      `the place of ${text} depends on ${written(leaf)}, and must be a formula that is known beforehand. ${advice}`,
    );
  }
  if (level.kind === "number") refuse(key, `${text} holds no coordinate. Write it as delta(${coordinates[0]} - 1).`);
  const own = coordinates.filter((name) => leaves(level).some((leaf) => written(leaf) === name));
  return given({ name: text, coordinates: own, deltaOf: level, value: () => 0, enclose: () => [0, 0] });
}

export const holdsDelta: (e: Expression) => boolean = remember((e) =>
  e.kind === "given" ? e.given.deltaOf !== undefined : e.kind === "call" && e.args.some(holdsDelta)
);

/** A product of delta functions, times a factor that holds none. */
export interface DeltaTerm {
  readonly deltas: readonly { readonly text: string; readonly level: Expression }[];
  readonly factor: Expression;
}

function termsOf(e: Expression, key: string): DeltaTerm[] {
  if (!holdsDelta(e)) return [{ deltas: [], factor: e }];
  if (e.kind === "given") {
    if (e.by !== "") {
      refuse(key, `${e.given.name} is differentiated. Write two sources of opposite sign, close together.`);
    }
    return [{ deltas: [{ text: e.given.name, level: e.given.deltaOf! }], factor: number(1) }];
  }
  const { operation, args: [a, b] } = e as Extract<Expression, { kind: "call" }>;
  const each = (own: Expression, change: (factor: Expression) => Expression): DeltaTerm[] =>
    termsOf(own, key).map((term) => ({ ...term, factor: change(term.factor) }));
  if (operation === "neg") return each(a, neg);
  if (operation === "add" || operation === "sub") {
    return [...termsOf(a, key), ...operation === "add" ? termsOf(b, key) : each(b, neg)];
  }
  if (operation === "div" && !holdsDelta(b)) return each(a, (factor) => call("div", factor, b));
  if (operation === "gate" && !holdsDelta(a)) return each(b, (factor) => call("gate", a, factor));
  if (operation !== "mul") {
    const name = written(leaves(e).find(holdsDelta)!);
    refuse(
      key,
      `${
        quote(name)
      } stands in a power, a divisor or a function, where it has no meaning. Only add it, times a factor.`,
    );
  }
  const others = termsOf(b, key);
  return termsOf(a, key).flatMap((own) =>
    others.map((other) => ({ deltas: [...own.deltas, ...other.deltas], factor: mul(own.factor, other.factor) }))
  );
}

/** The terms of `e` that hold a delta function, with like ones summed. */
export function deltaTermsOf(e: Expression, key: string): DeltaTerm[] {
  const terms = termsOf(e, key).filter(({ deltas }) => deltas.length > 0);
  const alike = Map.groupBy(terms, ({ deltas }) => deltas.map(({ level }) => spelling([level])).sort().join());
  return [...alike.values()].map((all) => ({ ...all[0], factor: all.map(({ factor }) => factor).reduce(add) }));
}

export const withoutDeltas = (e: Expression): Expression =>
  transform(e, (node) => !holdsDelta(node) ? node : node.kind === "given" ? number(0) : undefined);

/** Where a level that is linear in one coordinate is zero, and the size of its slope. */
export function rootOf(level: Expression): { coordinate: string; at: number; slope: number } | undefined {
  const [coordinate, other] = leaves(level).map(written), slope = differentiate(level, coordinate);
  const atZero = substituted(level, new Map([[coordinate, 0]]));
  if (other || slope.kind !== "number" || atZero.kind !== "number") return undefined;
  const isLinear = slope.value !== 0 && isAffine(level, (leaf) => leaf.kind === "symbol");
  return isLinear ? { coordinate, at: -atZero.value / slope.value + 0, slope: Math.abs(slope.value) } : undefined;
}
