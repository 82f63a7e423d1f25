import { counted, member, quote, refuse, suggest } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { call, field, isNumber, number, sub, symbol } from "../../expression/build.ts";
import { marginOf } from "../../expression/cells.ts";
import { parse, parseRelation } from "../../expression/parse/parse.ts";
import type { Scope } from "../../expression/parse/scope.ts";
import { isJump } from "../../expression/switches.ts";
import { type Expression, type Interval, repeated, suffixOf } from "../../expression/types.ts";
import { holdsField, leaves, transform } from "../../expression/walk.ts";
import { type Condition, type Face, type Geometry, normalSymbol } from "../../geometry/region.ts";
import { continuousAlong, hasFluxAlong } from "../continuity.ts";
import { axesOf, fullTurnOf } from "../coordinates.ts";
import { type Model, orderOf, type Pin, statedIn, type Term } from "../model.ts";
import type { Equation, Problem, Repetition, Weighting } from "../problem.ts";
import { withNormal } from "./calls.ts";
import { cancels, split } from "./complex.ts";
import type { Functionals } from "./functionals.ts";
import { checkDerivatives, written } from "./names.ts";
import { type Layout, readPlace, readPoint } from "./places.ts";

/** The terms of a loss, as conditions ask for them. */
export class TermList {
  readonly #terms: { name: string; weight?: number; root?: boolean; shared: boolean }[] = [];
  #conditions = 0;

  /** The index of the term for the condition at `key`. A term that is not named takes the name `fallback`. */
  enter(key: string, fallback: string, { term, weight, root }: Weighting = {}): number {
    if (++this.#conditions > LIMITS.conditions) {
      refuse(key, `the problem has more than ${counted(LIMITS.conditions, "condition")}, with its equations.`);
    }
    const index = this.#terms.findIndex(({ name, shared }) => shared && name === term);
    if (index < 0) return this.#terms.push({ name: term ?? fallback, weight, root, shared: term !== undefined }) - 1;
    const known = this.#terms[index];
    if ((known.weight ??= weight) !== (weight ?? known.weight) || (known.root ??= root) !== (root ?? known.root)) {
      refuse(key, `its weight or root differs from an earlier condition's in the term ${quote(term)}. Give them once.`);
    }
    return index;
  }

  /** The terms, with names that tell them apart. */
  finish(): Term[] {
    const taken = new Set(this.#terms.filter(({ shared }) => shared).map(({ name }) => name));
    return this.#terms.map(({ name: wanted, weight = 1, root = false, shared }) => {
      let name = wanted;
      for (let copy = 2; !shared && taken.has(name); copy++) name = `${wanted} (${copy})`;
      taken.add(name);
      return { name, weight, root };
    });
  }
}

/** What reading a condition needs. */
export interface Context extends Layout {
  readonly scope: Scope;
  readonly fields: readonly string[];
  readonly terms: TermList;
  readonly made: Functionals;
}

/** One item or a list of them, each with its key. */
export function itemsOf<T>(value: T | readonly T[] | undefined, key: string): [T, string][] {
  if (Array.isArray(value)) return value.map((item, i) => [item, member(key, i)]);
  return value === undefined || value === null ? [] : [[value as T, key]];
}

/**
 * An equation as one or two real ones. Where `here` says that it holds, a value that is held there is the value itself.
 */
function realSides(sides: readonly Expression[], key: string, made: Functionals, here?: Here): Expression[][] {
  const parts = sides.map((side) => split(side, key).map((part) => made.settled(part, key, here)));
  const [real, imaginary] = [0, 1].map((k) => parts.map((part) => part[k]));
  if (imaginary.every((side) => isNumber(side, 0))) return [real];
  const kept = [real, imaginary].filter(([left, right]) => !cancels(sub(left, right)));
  if (kept.some((pair) => !pair.some(holdsField)) && sides.some(holdsField)) {
    refuse(key, "it gives a real field a complex value. List the field under complex, or take re(…) of the value.");
  }
  return kept;
}

/** The coordinates that have one value wherever a condition holds. */
type Here = ReadonlyMap<string, number>;

/** `nameOf` makes a term's name from the text of the side that holds the fields. */
export function readEquation(
  item: Equation,
  key: string,
  context: Context & { readonly here?: Here },
  nameOf: (side: string) => string,
): Condition[] {
  const long = typeof item === "string" ? { equation: item } : item;
  const { sides, texts, signs } = parseRelation(long.equation, context.scope, key);
  if (signs.join() !== "=") {
    const advice = signs.length > 1
      ? "Write several equations as a list."
      : signs.length === 0 && !holdsField(sides[0])
      ? `Say what has this value, as in ${quote(`${context.fields[0]} = ${texts[0]}`)}.`
      : 'Write "left = right", with one "=".';
    refuse(key, `${quote(long.equation)} is not one equation. ${advice}`);
  }
  const pairs = realSides(sides, key, context.made, context.here);
  checkDerivatives(pairs.flat(), key, key.startsWith("boundary"));
  const side = pairs[0]?.findIndex(holdsField) ?? -1;
  if (side < 0) refuse(key, `${quote(long.equation)} says nothing about any field (${context.fields.join(", ")}).`);
  const name = nameOf(texts[side].length > 24 ? `${texts[side].slice(0, 21)}...` : texts[side]);
  const term = context.terms.enter(key, name, long);
  return pairs.map(([left, right]) => ({ key, left, right, term }));
}

/** The problem's `equations`, of all its parts, each with its key. */
export function equationItems({ equations, parts }: Problem): [Equation, string, part?: string][] {
  if (!parts) return itemsOf(equations as Equation | readonly Equation[], "equations");
  return Object.entries(equations as Record<string, Equation | readonly Equation[]>).flatMap(([part, own]) =>
    itemsOf(own, member("equations", part)).map(([item, key]): [Equation, string, string] => [item, key, part])
  );
}

export function readEquations(problem: Problem, context: Context): Condition[] {
  return equationItems(problem).flatMap(([item, key], i, all) =>
    readEquation(item, key, context, () => all.length === 1 ? "equation" : `equation ${i + 1}`)
  );
}

/** The left side less the right of each real equation, which has been read once already, in another scope. */
export function readResidual(
  problem: Problem,
  equations: readonly Condition[],
  index: number,
  context: Context,
): Expression {
  const { key } = equations[index], [item] = equationItems(problem).find(([, own]) => own === key)!;
  const { sides } = parseRelation(typeof item === "string" ? item : item.equation, context.scope, key);
  const [left, right] = realSides(sides, key, context.made)[index - equations.findIndex((own) => own.key === key)];
  return sub(left, right);
}

/** The problem's `initial` or `final`, with every field moved to the left. */
export function readInitial({ initial, final }: Problem, context: Context): Condition[] {
  const [first, last] = [itemsOf(initial, "initial"), itemsOf(final, "final")], side = Number(last.length > 0);
  if (first.length > 0 && last.length > 0) {
    refuse(
      "final",
      "the problem has initial too, and time is marched from one end. Keep one of them; or for conditions at both " +
        "ends, give time another name and put them under boundary.",
    );
  }
  const here = new Map([["t", context.box.at(-1)![side]]]);
  const all = [...first, ...last].flatMap(([item, key]) => {
    if (!context.coordinates.includes("t")) refuse(key, "the domain has no time. Add t to it, or use boundary.");
    return readEquation(item, key, { ...context, here }, (text) => `${side ? "final" : "initial"} ${text}`);
  });
  // The true coordinate reads the ends, which are known at the start.
  const ofEnds = leaves(context.stretched?.ends ?? []).map(written);
  const withKnownEnds = (e: Expression): Expression =>
    transform(
      e,
      (node) =>
        node.kind === "field" && ofEnds.includes(written(node))
          ? statedIn({ initial: all }, node.name, 0)?.right
          : undefined,
    );
  return all.map((condition) => {
    const { left } = condition, right = withKnownEnds(condition.right);
    if (!holdsField(right)) return { ...condition, right };
    return {
      ...condition,
      ...holdsField(left) ? { left: sub(left, right), right: number(0) } : { left: right, right: left },
    };
  });
}

/** On an axis the general normal divides by zero, so there it is written out. */
function onAxis(condition: Condition, { coordinate, side }: Face, context: Context): Condition {
  if (!axesOf(context).some((axis) => axis.coordinate === coordinate && axis.side === side)) return condition;
  const [left, right] = [condition.left, condition.right].map((e) =>
    withNormal(e, coordinate, 2 * side - 1, context.coordinates)
  );
  return { ...condition, left, right };
}

/** The problem's `boundary`, with the places that are points apart. */
export function readBoundary({ boundary }: Problem, context: Context): Pick<Model, "boundary" | "pins"> {
  const places: Geometry["boundary"][number][] = [], pins: Pin[] = [];
  for (const [text, items] of Object.entries(boundary ?? {}).filter(([, items]) => items !== undefined)) {
    const key = member("boundary", text);
    if (context.coordinates[0] === "t") {
      refuse(key, "time alone has no boundary. Use initial, or for conditions at both ends call the coordinate x.");
    }
    const read = (where: string, held: readonly (number | undefined)[]): Condition[] => {
      const here = new Map(context.coordinates.flatMap((name, k) => held[k] === undefined ? [] : [[name, held[k]]]));
      return itemsOf(items, key).flatMap(([item, key]) =>
        readEquation(item, key, { ...context, here }, (side) => `${side} ${where}`)
      );
    };
    const at = readPoint(text, context.scope, key, context);
    if (at === undefined) {
      const place = readPlace(text, context.scope, key, context);
      const { on } = place,
        face = context.box.map((ends, k) =>
          on.kind === "face" && on.coordinate === context.coordinates[k] ? ends[on.side] : undefined
        );
      const conditions = read(`on ${text === "all" ? "the boundary" : text}`, face);
      places.push({
        place,
        conditions: on.kind === "face" ? conditions.map((own) => onAxis(own, on, context)) : conditions,
      });
      continue;
    }
    const conditions = read(`at ${text}`, at), sides = conditions.flatMap(({ left, right }) => [left, right]);
    if (leaves(sides).some((leaf) => leaf.kind === "symbol" && leaf.name.startsWith(normalSymbol("")))) {
      refuse(key, "a point has no normal. Write the derivative along a coordinate.");
    }
    pins.push({ at, conditions });
  }
  return { boundary: places, pins };
}

/** `e` with its switches read from just within the ends of a coordinate, so that a jump at an end has one value. */
function fromWithin(e: Expression, coordinate: string, ends: Interval): Expression {
  const margin = marginOf(ends), x = symbol(coordinate);
  const within = call("min", call("max", x, number(ends[0] + margin)), number(ends[1] - margin));
  const moved = (node: Expression): Expression =>
    transform(node, (leaf) => leaf.kind === "symbol" && leaf.name === coordinate ? within : undefined);
  return transform(e, (node) => isJump(node) ? moved(node) : undefined);
}

/**
 * The problem's `periodic`. The short form makes each field repeat up to its order in the equations less one, or where
 * a flux may jump, whatever is continuous.
 */
export function readPeriodic(
  { periodic }: Problem,
  { equations, fluxForm, boundary }: Pick<Model, "equations" | "fluxForm" | "boundary">,
  context: Context,
): Model["periodic"] {
  const { coordinates, fields, scope, terms } = context;
  const entries: [string, string, (Repetition | readonly Repetition[])?][] =
    typeof periodic === "object" && periodic !== null && !Array.isArray(periodic)
      ? Object.entries(periodic).map(([coordinate, items]) => [coordinate, member("periodic", coordinate), items])
      : itemsOf(periodic as string | string[] | undefined, "periodic");
  // A full turn closes on itself, unless its faces have conditions of their own, as at a slit.
  const turn = fullTurnOf(context);
  const isSlit = boundary.some(({ place: { on } }) => on.kind === "face" && on.coordinate === turn);
  if (turn && !isSlit && !entries.some(([name]) => name === turn)) entries.push([turn, member("domain", turn)]);

  return entries.map(([coordinate, key, items], i) => {
    if (!coordinates.includes(coordinate)) {
      refuse(key, `${quote(coordinate)} is not a coordinate. ${suggest(coordinate, coordinates)}`);
    }
    if (coordinate === "t") refuse(key, "t is marched, so it cannot repeat. For a cycle, give time another letter.");
    if (entries.findIndex(([other]) => other === coordinate) < i) refuse(key, `${coordinate} is listed twice.`);
    const repeat = (left: Expression, text: string, key: string, weighting?: Weighting): Condition => {
      return { key, left, right: number(0), term: terms.enter(key, `${text} periodic in ${coordinate}`, weighting) };
    };
    const implied = (name: string): Condition[] =>
      Array.from({ length: Math.max(1, orderOf(equations, name, coordinate)) }, (_, order) => {
        const by = repeated(coordinate, order);
        return repeat(field(name, by), name + suffixOf(by), key);
      });
    const short = (): Condition[] => {
      if (!hasFluxAlong(fluxForm, coordinate)) return fields.flatMap(implied);
      const ends = context.box[coordinates.indexOf(coordinate)];
      return continuousAlong(fluxForm, fields, coordinate).map((e) =>
        repeat(fromWithin(e, coordinate, ends), e.kind === "field" ? written(e) : "flux", key)
      );
    };
    const conditions = items === undefined ? short() : itemsOf(items, key).flatMap(([item, key]) => {
      const long = typeof item === "string" ? { repeats: item } : item, whole = parse(long.repeats, scope, key);
      const parts = split(whole, key).map((part) => context.made.settled(part, key)).filter(holdsField);
      checkDerivatives(parts, key);
      if (parts.length === 0) refuse(key, `${quote(long.repeats)} holds no field.`);
      const first = repeat(parts[0], long.repeats, key, long);
      return parts.map((left) => ({ ...first, left }));
    });
    return { coordinate, conditions };
  });
}
