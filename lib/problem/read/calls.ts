/** The calls that a problem gives meaning to: `c_x(x = 1)`, `integral(…)`, and `re`, `im`, `conj` and `arg`. */
import { listed, member, quote, refuse, suggest } from "../../core/errors.ts";
import { add, call, field, isNumber, mul, neg, number, symbol } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { parse } from "../../expression/parse/parse.ts";
import type { Argument, Scope } from "../../expression/parse/scope.ts";
import { canonical } from "../../expression/parse/tokens.ts";
import type { Expression } from "../../expression/types.ts";
import { holdsField, isAffine, leaves } from "../../expression/walk.ts";
import { normalSymbol } from "../../geometry/region.ts";
import { coordinatesIn } from "../../geometry/sampling/batch.ts";
import { partsOf } from "../../geometry/sampling/draw.ts";
import { measureAlong, metricOf } from "../coordinates.ts";
import type { Model } from "../model.ts";
import { dependenceOf } from "../points.ts";
import { contains } from "../region.ts";
import { delayOf, earlier } from "../rewrite/delays.ts";
import { PRINTED_DIGITS } from "../tables/rows.ts";
import { argument, I, joined, type Parts, split } from "./complex.ts";
import { holdsDelta, readDelta } from "./delta.ts";
import { partNames } from "./fields.ts";
import { type Functionals, substituted } from "./functionals.ts";
import { checkDerivatives, type Declaration, type Derive, written } from "./names.ts";
import { type Layout, readPlace } from "./places.ts";
import { endNamed } from "./stretch.ts";

const OF_PARTS: ReadonlyMap<string, (parts: Parts) => Expression> = new Map([
  ["re", ([re]: Parts) => re],
  ["im", ([, im]: Parts) => im],
  ["conj", ([re, im]: Parts) => joined([re, neg(im)])],
  ["arg", argument],
]);

const OWN_FIELD = "List a field of t alone, with that value as its equation and a formula under initial, and delay it.";

/** One call, with what reading it needs. */
interface Reading {
  /** All of it, for messages. */
  readonly text: string;
  readonly key: string;
  readonly scope: Scope;
  readonly made: Functionals;
}

function coordinateNamed(name: string, { coordinates }: Functionals): string | undefined {
  return coordinates.find((coordinate) => canonical(coordinate) === canonical(name));
}

function heldValues(args: readonly Argument[], { text, key, scope, made }: Reading): Map<string, number> {
  const layout = made.layout(key), at = new Map<string, number>();
  for (const { held, read, text: whole } of args) {
    const name = coordinateNamed(held!, made) ??
      refuse(key, `in ${text}, ${quote(held)} is not a coordinate. ${suggest(held!, made.coordinates)}`);
    const { stretched } = layout, formula = whole.slice(whole.indexOf("=") + 1);
    const e = name === stretched?.coordinate ? number(endNamed(stretched, formula, scope, key)) : read(),
      ends = layout.box[made.coordinates.indexOf(name)],
      [low, high] = ends;
    if (at.has(name)) refuse(key, `${text} holds ${name} twice.`);
    if (e.kind !== "number") {
      refuse(key, `in ${text}, ${name} must be held at a constant, and not at ${listed(leaves(e).map(written))}.`);
    }
    const value = ends.find((end) => Math.abs(e.value - end) <= Number.EPSILON * 8 * (high - low)) ?? e.value;
    if (!(value >= low - PRINTED_DIGITS * (high - low) && value <= high + PRINTED_DIGITS * (high - low))) {
      refuse(key, `${text} holds ${name} at ${value}, outside the domain. Hold it between ${low} and ${high}.`);
    }
    at.set(name, Math.min(Math.max(value, low), high));
  }
  const point = new Map([...at].map(([name, value]) => [name, Float64Array.of(value)]));
  if (!contains({ ...layout, boundary: [], periodic: [] }, point)[0]) {
    refuse(key, `${text} is outside the region. Hold the coordinates at a point where all of inside holds.`);
  }
  return at;
}

/** `e` with the normal to a plane of one coordinate, which points up that coordinate if `sign` is 1. */
export function withNormal(
  e: Expression,
  coordinate: string,
  sign: number,
  coordinates: readonly string[],
): Expression {
  return substituted(e, new Map(coordinates.map((name) => [normalSymbol(name), name === coordinate ? sign : 0])));
}

/** `apply` is linear, so it takes the real and the imaginary part one by one. */
function onParts(e: Expression, { text, key, made }: Reading, apply: (part: Expression) => Expression): Expression {
  if (leaves(e).some(delayOf)) refuse(key, `${text} is both delayed and held or integrated. ${OWN_FIELD}`);
  if (holdsDelta(e)) refuse(key, `${text} holds a delta function. Write the value at its place, as in u(x = 1).`);
  const [re, im] = split(e, key).map((part) => apply(made.settled(part, key)));
  return joined([re, im]);
}

function held(of: Expression, args: readonly Argument[], reading: Reading): Expression {
  const { text, key, made } = reading, { coordinates, box } = made.layout(key), at = heldValues(args, reading);
  const [x, ...others] = [...at.keys()].filter((name) => name !== "t");
  const side = x === undefined || others.length > 0 ? -1 : box[coordinates.indexOf(x)].indexOf(at.get(x)!);
  const e = side < 0 ? of : withNormal(of, x, 2 * side - 1, coordinates);
  checkDerivatives([e], key);
  return onParts(e, reading, (part) => made.held(part, at, text));
}

function placeOf(
  { text: written }: Argument,
  { text, key, scope }: Reading,
  layout: Layout,
): ReturnType<typeof readPlace> {
  const place = readPlace(written, scope, key, layout), geometry = { ...layout, boundary: [], periodic: [] };
  if (place.on.kind === "rest") refuse(key, `${text} cannot run over rest. Name the parts of the boundary, or all.`);
  if (place.narrowed.some((level) => coordinatesIn(level).includes("t"))) {
    refuse(key, `the place in ${text} moves with t. Integrate over a fixed place, with if(…) in the integrand.`);
  }
  if (partsOf(geometry, place, []).length === 0) refuse(key, `in ${text}, ${quote(written)} matches no boundary.`);
  return place;
}

/** The commas of "plate edges 1, 3" part no arguments. */
function rejoined([place, ...more]: readonly Argument[]): readonly Argument[] {
  if (!place || !/\sedges?\s/.test(place.text)) return place ? [place, ...more] : [];
  return [{ ...place, text: [place, ...more].map(({ text }) => text).join(", ") }];
}

function integral([first, ...others]: readonly Argument[], reading: Reading): Expression {
  const rest = rejoined(others);
  const { text, key, made } = reading, layout = made.layout(key), { coordinates, box } = layout;
  const space = coordinates.filter((name) => name !== "t"), named = rest.map((arg) => coordinateNamed(arg.text, made));
  const isPlace = rest.length === 1 && named[0] === undefined;
  if (!first?.text || first.held || !isPlace && (named.includes(undefined) || new Set(named).size < named.length)) {
    refuse(
      key,
      `cannot read ${text}. Write integral(e) over the region, integral(e, ${coordinates[0]}) along a coordinate, or ` +
        "integral(e, PLACE) over a part of the boundary. For limits of your own, put if(…) in the integrand.",
    );
  }
  if (space.length === 0 && named[0] !== "t") refuse(key, `the domain has no space. Write integral(${first.text}, t).`);
  const over = (e: Expression, over: readonly string[], measure = measureAlong(layout, over)): Expression => {
    const weighted = mul(e, measure);
    return over.length === 0
      ? weighted
      : onParts(weighted, reading, (part) => made.integral(part, { over }, text, key));
  };
  const area = mul(measureAlong(layout, space), metricOf(layout).stretch);
  const e = first.read();
  checkDerivatives([e], key, isPlace);
  const part = isPlace ? layout.parts?.find(({ name }) => canonical(name) === canonical(rest[0].text)) : undefined;
  if (part) return over(call("gate", part.indicator, e), space);
  if (!isPlace) {
    const inSpace = over(e, rest.length === 0 ? space : space.filter((name) => named.includes(name)));
    return over(inSpace, named.includes("t") ? ["t"] : []);
  }
  const x = rest[0].held && !/\band\b/.test(rest[0].text) ? coordinateNamed(rest[0].held, made) : undefined;
  const at = x === undefined ? undefined : heldValues(rest, reading);
  if (at && (x === "t" || !box[coordinates.indexOf(x!)].includes(at.get(x!)!))) {
    // A section through the region, whose normal points up its coordinate.
    const [within, measure] = [e, area].map((part) => withNormal(part, x!, 1, coordinates));
    const section = x === "t" ? over(e, space) : over(within, space.filter((name) => name !== x), measure);
    checkDerivatives([section], key);
    return onParts(section, reading, (part) => made.held(part, at, text));
  }
  const place = placeOf(rest[0], reading, layout);
  return onParts(mul(e, area), reading, (part) => made.integral(part, { over: space, place }, text, key));
}

/** A call such as b(t - tau), or u(x, t - tau). Undefined if the call is of another form. */
function delayed(name: string, args: readonly Argument[], { text, key, scope, made }: Reading): Expression | undefined {
  const [time, ...others] = args.filter((arg) => coordinateNamed(arg.text, made) === undefined);
  const isKnown = name.startsWith("(") ? false : scope.lookUp(name.replace(/['′″]+$/, ""), key) !== undefined;
  if (!time || !isKnown || !made.coordinates.includes("t")) return undefined;
  const of = parse(name, scope, key), when = args.at(-1)!.read();
  const isTimed = leaves(when).some((leaf) => leaf.kind === "symbol" && leaf.name === "t");
  if (!isTimed || !dependenceOf(of, made).includes("t") || of.kind === "symbol") return undefined;
  const inner = leaves(of).find((leaf) => leaf.kind === "field" && made.functionals.has(leaf.name));
  if (others.length > 0 || inner) refuse(key, `${text} is both delayed and held or integrated. ${OWN_FIELD}`);
  const atZero = substituted(when, new Map([["t", 0]]));
  if (atZero.kind !== "number" || !isNumber(differentiate(when, "t"), 1) || !isAffine(when, () => true)) {
    refuse(key, `the delay in ${text} must be a constant, as in ${name}(t - 2).`);
  }
  if (atZero.value > 0) {
    refuse(
      key,
      `the delay in ${text} is ${-atZero.value}, so it reads the future. A delay is positive: check its sign.`,
    );
  }
  return atZero.value === 0 ? of : earlier(of, -atZero.value, { coordinates: made.coordinates, key });
}

/** The hook of a scope. `scope` is asked for late, since it is made with this hook. */
export function callsOf(made: Functionals, scope: () => Scope, isComplex: boolean): NonNullable<Scope["call"]> {
  // Equations are read again for their fluxes, and what is integrated or held is no part of any flux.
  const read = new Map<string, Expression>();
  return (name, args, key) => {
    const text = `${name}(${args.map((arg) => arg.text).join(", ")})`, reading = { text, key, scope: scope(), made };
    // A coordinate may be listed beside the held ones, as in c(x = 1, t), and a field of fewer may show its own, as b(t).
    const given = args.filter(({ held }) => held !== undefined), ofParts = OF_PARTS.get(name);
    const free = args.flatMap((arg) => coordinateNamed(arg.text, made) ?? []);
    const isListed = given.length + free.length === args.length, isHeld = isListed && given.length > 0;
    if (isListed && !isHeld && made.reduced.size > 0 && name !== "integral") {
      const own = scope().lookUp(name, key), used = own && holdsField(own) ? dependenceOf(own, made) : made.coordinates;
      if (
        used.length < made.coordinates.length &&
        String(used) === String(made.coordinates.filter((x) => free.includes(x)))
      ) return own;
    }
    if (name === "integral" || isHeld) {
      if (!read.has(text)) {
        read.set(text, name === "integral" ? integral(args, reading) : held(parse(name, scope(), key), given, reading));
      }
      return read.get(text);
    }
    if (name === "delta" && made.layout(key).stretched) refuse(key, "delta needs a domain with constant, finite ends.");
    if (name === "delta") return readDelta(args, { text, key, coordinates: made.coordinates });
    if (!ofParts) return delayed(name, args, reading);
    if (!isComplex) refuse(key, `${name} needs a complex field. Declare one, as in "complex: [u]".`);
    if (args.length !== 1) refuse(key, `${name} takes one argument, not ${args.length}.`);
    return ofParts(split(args[0].read(), key));
  };
}

// What the scopes of a problem and of a quantity share.

/** The names that stand for themselves, with `i` if a field is complex and the name is not the user's. */
export function declare(
  names: Readonly<Record<"coordinates" | "fields" | "complex" | "unknowns", readonly string[]>> & {
    readonly eigenvalue?: string;
    readonly singular?: Model["singular"];
    readonly stretched?: Model["stretched"];
  },
  definitions: readonly Declaration[],
): Declaration[] {
  const { coordinates, fields, complex, unknowns, eigenvalue, singular, stretched } = names;
  const whole = (name: string): Expression => add(field(name), singular?.get(name) ?? number(0));
  const constant = (kind: Declaration["kind"], key: string, name: string): Declaration => {
    return { name, kind, key, meaning: () => name === stretched?.coordinate ? stretched.position : symbol(name) };
  };
  const all: Declaration[] = [
    ...coordinates.map((name) => constant("coordinate", member("domain", name), name)),
    ...fields.map((name): Declaration => {
      const [re, im] = partNames(name).map(whole);
      return {
        name,
        kind: "field",
        key: "fields",
        meaning: () => complex.includes(name) ? joined([re, im]) : whole(name),
      };
    }),
    ...unknowns.map((name) => constant("unknown", member("unknowns", name), name)),
    ...eigenvalue === undefined ? [] : [constant("unknown", "eigenvalue", eigenvalue)],
    ...definitions,
  ];
  const hasUnit = complex.length > 0 && !all.some(({ name }) => canonical(name) === "i");
  return hasUnit ? [...all, { name: "i", kind: "unknown", key: "complex", meaning: () => I }] : all;
}

/** Takes derivatives part by part, since abs(h) is no analytic function of h. */
export function partwise(made: Functionals, derive: Derive = differentiate): Derive {
  return (e, ...how) => {
    const key = `a derivative of ${how[1].name}`;
    const [re, im] = split(e, key).map((part) => isNumber(part, 0) ? part : made.settled(derive(part, ...how), key));
    return joined([re, im]);
  };
}
