import { type OutputUnit, validate } from "@cfworker/json-schema";
import { LIMITS } from "../core/limits.ts";
import { checkOptions } from "../core/options.ts";
import { counted, member, nearest, quote, refuse, suggest } from "../core/wording.ts";
import type { Problem } from "./problem.ts";
import { problemSchema, type Schema } from "./schema.ts";

type Path = readonly (string | number)[];

/** Why an infinite domain is refused, and the ways round that. */
export const INFINITE = "a domain must be finite. Cut it off where the solution has settled, and check that a " +
  "longer one changes nothing; or map it onto a finite one, as by x = y/(1 - y) (docs/problems.md has an example).";

function keyOf(path: Path): string {
  return path.reduce<string>(member, "") || "the problem";
}

/** Inside YAML's `{ }` or `[ ]`, `min(x, y)` arrives as the neighbours `min(x` and `y)`. */
function checkCommas(collection: object, path: Path): void {
  const pieces = (Array.isArray(collection) ? collection : Object.entries(collection).flat())
    .filter((piece) => typeof piece === "string" || typeof piece === "number").map(String);
  // Two values of a mapping with a key between them are two mistakes of their own.
  if (!Array.isArray(collection) && !Object.values(collection).includes(null)) return;
  let open = 0, start = 0;
  pieces.forEach((piece, i) => {
    const before = open;
    if (before === 0) start = i;
    open = Math.max(0, open + piece.split("(").length - piece.split(")").length);
    if (before > 0 && open === 0) {
      const whole = quote(pieces.slice(start, i + 1).join(", "));
      refuse(keyOf(path), `inside YAML's { } or [ ], a comma cuts an expression in two. Put it in quotes: ${whole}.`);
    }
  });
}

/** A bounded JSON copy for the schema to judge. Rows, corners, functions and options have checks of their own. */
function outline(problem: unknown): unknown {
  let entries = 0, characters = 0;
  function visit(value: unknown, path: Path): unknown {
    const defined = path[0] === "where", whole = keyOf(path.slice(0, 1));
    if (++entries > LIMITS.entries) {
      refuse(whole, `with any aliases written out, the problem has more than ${counted(LIMITS.entries, "value")}.`);
    }
    characters += String(path.at(-1)).length + (typeof value === "string" ? value.length : 0);
    if (characters > LIMITS.characters) {
      refuse(whole, `the problem's expressions have more than ${counted(LIMITS.characters, "character")}.`);
    }
    if (typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) return value;
    // Nothing valid lies this deep, so the schema objects further up; this also ends a circular reference.
    if (value === null || value === undefined || path.length > 5) return null;
    if (typeof value === "function" && defined && path.length === 2) return 0;
    if (typeof value === "function") refuse(keyOf(path), "a function can only stand in where. Name it there.");
    if (path[0] === "domain" && (value === Infinity || value === -Infinity)) refuse(keyOf(path.slice(0, 2)), INFINITE);
    if (typeof value !== "object") refuse(keyOf(path), `${quote(value)} is not a finite number.`);
    if (value instanceof Map || value instanceof Date || value instanceof Promise) {
      refuse(keyOf(path), `expected plain objects, lists, numbers and text, not a ${value.constructor.name}.`);
    }
    const isRows = path.length === 1 && path[0] === "data" || defined && path.length === 3 && path[2] === "table";
    const isCorners = path[0] === "inside" && (path.length === 2 ? Array.isArray(value) : path[2] === "polygon");
    if (isRows || isCorners) return Array.isArray(value) ? [] : {};
    const copy = Array.isArray(value) ? Array.from(value, (item, i) => visit(item, [...path, i])) : Object.fromEntries(
      Object.entries(value)
        // A key of the problem with nothing after it is left out.
        .filter(([key, item]) => item !== undefined && !(path.length === 0 && (item === null || key === "solver")))
        .map(([key, item]) => [key.toWellFormed(), visit(item, [...path, key])]),
    );
    checkCommas(value, path);
    return copy;
  }
  return visit(problem, []);
}

const SCHEMA = problemSchema();

/** Keys of a problem that are no slip of the finger, but another word for the same thing. */
const OTHER_WORDS: readonly (readonly [RegExp, string])[] = [
  [/^ics?$/i, 'Did you mean "initial"?'],
  [/^bcs?$/i, 'Did you mean "boundary"?'],
  [/^([op]des?|eqn?s?)$/i, 'Did you mean "equations"?'],
  [/^(param(eter)?s|constants|coefficients)$/i, 'Did you mean "where"?'],
  [/^(options|settings)$/i, 'Did you mean "solver"?'],
  [/^(name|title|description|notes?)$/i, "In YAML, a line that starts with # is a comment."],
];

function explain({ instanceLocation, keyword }: OutputUnit, problem: unknown): never {
  const path: (string | number)[] = [];
  let value = problem, schema = SCHEMA;
  for (const step of instanceLocation.split("/").slice(1)) {
    const name = decodeURI(step).replaceAll("~1", "/").replaceAll("~0", "~"), { properties = {} } = schema;
    const isItem = Array.isArray(value);
    const next = isItem
      ? schema.items
      : Object.hasOwn(properties, name)
      ? properties[name]
      : schema.additionalProperties;
    if (!next) {
      const keys = Object.keys(properties).filter((key) => key !== "$schema");
      const isOption = path.length === 0 && Object.hasOwn(SCHEMA.properties!.solver.properties!, name);
      const usual = path.length === 0 ? OTHER_WORDS.find(([word]) => word.test(name))?.[1] : undefined;
      const advice = isOption
        ? "It is an option: put it under solver."
        : usual !== undefined
        ? usual
        : "polygon" in properties && !nearest(name, keys)
        ? 'A polygon is { polygon: CORNERS }, with "hole: true" to cut it out.'
        : "equation" in properties && name.length < 4
        ? `Expected ${schema.title}, with "=" and not ":".`
        : suggest(name, keys);
      refuse(keyOf(path), `unknown key ${quote(name)}. ${advice}`);
    }
    path.push(isItem ? Number(name) : name);
    [value, schema] = [(value as Record<string, unknown>)[name], next];
  }
  refuse(keyOf(path), cause(keyword, value, schema));
}

function cause(keyword: string, value: unknown, schema: Schema): string {
  const size = Object.keys(value ?? {}).length, most = schema.maxProperties ?? schema.maxItems;
  if (keyword === "required") {
    const missing = schema.required!.find((key) => !Object.hasOwn(value as object, key))!;
    return `the key ${quote(missing)} is missing. Give it ${schema.properties![missing].title}.`;
  }
  if (keyword === "enum") return `${quote(value)} is not one of its values. ${suggest(String(value), schema.enum!)}`;
  if (/^max(Items|Properties)/.test(keyword) && most !== schema.minItems) {
    return `it has ${size} entries, and the limit is ${most}.`;
  }
  if (/^min(Items|Properties)/.test(keyword) && size === 0) return `it is empty. Give it ${schema.title}.`;
  return `expected ${schema.title}, not ${quote(value)}.`;
}

/** Checks that `problem` has the keys and kinds of value that the schema asks for. No expression is read. */
export function checkStructure(problem: unknown): asserts problem is Problem {
  const copy = outline(problem);
  const { errors } = validate(copy, SCHEMA as Parameters<typeof validate>[1], "7");
  const faults = errors.filter(({ keyword }) => !["properties", "additionalProperties", "items"].includes(keyword));
  // A misspelt key explains a missing one, so it is told first.
  if (faults.length > 0) explain(faults.find(({ keyword }) => keyword !== "required") ?? faults[0], copy);
  checkOptions((problem as Problem).solver, "solver");
}
