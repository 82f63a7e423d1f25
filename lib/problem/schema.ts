/** The shape of a problem as a JSON Schema, and the check against it. */
import { counted, member, nearest, quote, refuse, suggest } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { checkOptions, type Option, OPTIONS } from "../core/options.ts";
import { remember } from "../core/remember.ts";
import type { Problem } from "./problem.ts";
import { type OutputUnit, Validator } from "@cfworker/json-schema";

/** The part of JSON Schema that describes a problem. A `title` completes "expected …" in messages. */
export interface Schema {
  readonly $schema?: string;
  readonly title?: string;
  readonly description?: string;
  readonly type?: string | readonly string[];
  readonly enum?: readonly string[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema | false;
  readonly required?: readonly string[];
  readonly items?: Schema;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly minProperties?: number;
  readonly maxProperties?: number;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly exclusiveMinimum?: number;
}

const FORMULA: Schema = { title: "a number or an expression", type: ["number", "string"] };

function text(title: string, description?: string): Schema {
  return { title, type: "string", ...description && { description } };
}

function mapping(title: string, description: string, values: Schema): Schema {
  return { title, description, type: "object", additionalProperties: values };
}

function rows(description: string): Schema {
  const row = { title: "a row such as { x: 0.5, u: 1.2 }", type: "object" };
  return {
    title: "a list of rows, or in a file the path of a CSV",
    description,
    type: ["string", "array"],
    items: row,
  };
}

/** Text, or a long form that holds the text under `key`, or a list of either. */
function conditions(key: string, title: string, description: string): Schema {
  const one: Schema = {
    title,
    type: ["string", "object"],
    required: [key],
    additionalProperties: false,
    properties: {
      [key]: text(title),
      weight: {
        title: "a number above 0",
        description: "Its factor in the loss.",
        type: "number",
        exclusiveMinimum: 0,
      },
      root: { title: "true or false", description: "Take the square root of its mean square.", type: "boolean" },
      term: text("a name", "Its term in the loss. Conditions with the same name share one term."),
    },
  };
  return { ...one, title: `${title}, or a list of them`, description, type: ["string", "object", "array"], items: one };
}

function equations(example: string, description: string): Schema {
  return conditions("equation", `an equation such as "${example}"`, description);
}

function inequalityOrPolygon(): Schema {
  const title = "a list of corners, such as [[0, 0], [1, 0], [0, 1]], or in a file the path of a CSV";
  const corner = { title: "a corner such as [0, 1.5]", type: ["array", "object"], items: FORMULA };
  return {
    title: 'an inequality such as "x^2 + y^2 < 1", or a polygon such as { polygon: [[0, 0], [1, 0], [0, 1]] }',
    type: ["string", "array", "object"],
    items: corner,
    required: ["polygon"],
    additionalProperties: false,
    properties: {
      polygon: { title, description: "The corners, in order.", type: ["array", "string"], items: corner },
      hole: { title: "true or false", description: "Cut the polygon out, and do not keep it.", type: "boolean" },
      over: {
        title: "two coordinates, such as [x, y]",
        description: "The polygon's plane; by default the first two coordinates of space.",
        type: "array",
        items: text("a coordinate"),
        minItems: 2,
        maxItems: 2,
      },
    },
  };
}

function eventsSchema(): Schema {
  const action = 'a new value such as "C = C + 10", or "stop"';
  const event: Schema = {
    title: "an event such as { when: y < 0, then: stop }",
    type: "object",
    required: ["then"],
    additionalProperties: false,
    properties: {
      when: text('a condition such as "y < 0"', "The event fires as this turns true."),
      at: {
        title: "a time, a list of times, or a schedule such as { from: 0, every: 12, until: 120 }",
        description: "In place of when: the times at which the event fires.",
        type: ["number", "string", "array", "object"],
        items: FORMULA,
        minItems: 1,
        required: ["every"],
        additionalProperties: false,
        properties: { from: FORMULA, every: FORMULA, until: FORMULA },
      },
      then: {
        title: `${action}, or a list of them`,
        description: "What happens. All right sides are read just before.",
        type: ["string", "array"],
        items: text(action),
        minItems: 1,
      },
    },
  };
  return {
    title: "a list of events, such as [{ when: y < 0, then: stop }]",
    description: "What resets fields, or stops the solve, as time is marched.",
    type: "array",
    items: event,
  };
}

function optionSchema(option: Option): Schema {
  const one: Schema = option.kind === "choice"
    ? { enum: option.values }
    : option.kind === "formula"
    ? { type: "string" }
    : option.kind === "integer"
    ? { type: "integer", minimum: option.least, maximum: option.most }
    : { type: "number", exclusiveMinimum: 0 };
  const list = { type: ["array", "string", ...option.kind === "integer" ? ["integer"] : []], items: one };
  return { description: `${option.description}.`, ...option.list ? list : one };
}

/** The schema of a problem with parts, or of one without. */
function schemaOf(byPart: boolean): Schema {
  const whole = { ...equations("u_t = u_xx", "What holds throughout the region."), minItems: 1 };
  const interval = { title: "an interval [low, high]", type: "array", items: FORMULA, minItems: 2, maxItems: 2 };
  const properties: Record<string, Schema> = {
    $schema: text("the address of this schema", "For editors; it is not read."),
    domain: {
      ...mapping("coordinates with intervals, such as { x: [0, 1] }", "Coordinate → [low, high]. t is time.", interval),
      minProperties: 1,
      maxProperties: LIMITS.coordinates,
    },
    coordinates: {
      description: "The system that laplace, div, grad, normals and integrals follow.",
      enum: ["cartesian", "cylindrical", "spherical"],
    },
    fields: {
      title: "a list of names, such as [u, v]",
      description: "The unknown functions; [u] by default. One that lacks some coordinates lists its own, as in b(t).",
      type: "array",
      items: text("a name"),
      minItems: 1,
      maxItems: LIMITS.fieldsOfTime,
    },
    complex: {
      title: "a list of fields, such as [h]",
      description: "The fields that are complex. With any, expressions know i, re, im, conj and arg.",
      type: ["array", "string"],
      items: text("a field"),
    },
    where: mapping("names with definitions, such as { nu: 0.1 }", "Named constants, expressions and tables.", {
      title: "a number, an expression or a table",
      type: ["number", "string", "object"],
      required: ["table"],
      additionalProperties: false,
      properties: {
        table: {
          ...rows("Values over one coordinate, or over two on a grid. Two rows at one place make a jump."),
          title: "a list of rows, arrays such as { x: [0, 1], k: [2, 3] }, or in a file the path of a CSV",
          type: ["string", "array", "object"],
        },
        column: text("the name of a column", "The column of values."),
        over: {
          title: "a coordinate, two such as [x, y], or a field",
          description: "What the table runs over: coordinates, or one field or name of where.",
          type: ["string", "array"],
          items: text("a coordinate"),
        },
        interpolation: {
          description: "Between the rows: straight lines (the default), each row until the next, or a cubic spline.",
          enum: ["linear", "step", "spline"],
        },
      },
    }),
    parts: {
      ...mapping(
        "names with inequalities, such as { steel: x < 0.01, copper: rest }",
        "Name → inequality, polygon or rest. Each part has equations of its own.",
        inequalityOrPolygon(),
      ),
      minProperties: 2,
      maxProperties: LIMITS.parts,
    },
    equations: byPart
      ? mapping("parts with their equations, such as { steel: u_t = u_xx }", "Part → equations.", whole)
      : whole,
    initial: equations("u = sin(x)", "What holds at the first time; the left sides pass from block to block."),
    final: equations("u = sin(x)", "In place of initial: what holds at the last time. The march runs backward."),
    boundary: mapping(
      "places with conditions, such as { all: u = 0 }",
      'Place → conditions. A place is all, x = 0, a name of inside, "plate edge 2" or rest, perhaps narrowed with ' +
        '"and y > 0"; or a point, such as "x = 0 and y = 0".',
      { ...equations("u = 0", "What holds on this place. u_n is the outward normal derivative."), minItems: 1 },
    ),
    periodic: {
      title: "a list of coordinates, such as [x]",
      description: "The coordinates in which the fields repeat, or coordinate → what repeats.",
      type: ["array", "string", "object"],
      items: text("a coordinate"),
      additionalProperties: {
        ...conditions("repeats", 'an expression such as "u_x"', "What takes the same value at both ends."),
        minItems: 1,
      },
    },
    inside: {
      ...mapping(
        "names with inequalities, such as { rim: x^2 + y^2 < 1 }",
        "Name → inequality or polygon. The region is where all hold, and each name is a place.",
        inequalityOrPolygon(),
      ),
      maxProperties: LIMITS.walls,
    },
    events: eventsSchema(),
    guess: {
      title: 'a formula for a field, such as "u = sin(pi*x)", or a list of them',
      description: "Where the search for a steady solution starts.",
      type: ["string", "array"],
      items: text('a formula for a field, such as "u = sin(pi*x)"'),
    },
    unknowns: {
      ...mapping("names with first guesses, such as { D: 1 }", "Constant to find → first guess.", FORMULA),
      maxProperties: LIMITS.unknowns,
    },
    eigenvalue: {
      title: "a name, or a mapping such as { name: E, count: 6 }",
      description: "Makes an eigenproblem, and says which eigenvalues to find.",
      type: ["string", "object"],
      required: ["name"],
      additionalProperties: false,
      properties: {
        name: text("a name", "The eigenvalue's name in the equations."),
        count: {
          title: `a whole number from 1 to ${LIMITS.modes}`,
          description: "How many to find; 1 by default.",
          type: "integer",
          minimum: 1,
          maximum: LIMITS.modes,
        },
        near: { ...FORMULA, description: "Find those nearest this value, and not the lowest." },
      },
    },
    data: rows("Measurements, with a column for every coordinate and for some fields."),
    exact: mapping("fields with expressions, such as { u: sin(x) }", "The true solution, to report errors.", FORMULA),
    solver: {
      title: "options, such as { tolerance: 1e-8 }",
      description: "Options. Flags override them.",
      type: "object",
      additionalProperties: false,
      properties: Object.fromEntries(OPTIONS.map((option) => [option.name, optionSchema(option)])),
    },
    family: {
      description: "Which of the paper's theorems bounds the error. The solver never reads it.",
      enum: ["heat", "burgers", "wave", "klein-gordon"],
    },
  };
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "a problem, with at least a domain and equations",
    description: "Differential equations for hlconc, with their domain and conditions.",
    type: "object",
    required: ["domain", "equations"],
    additionalProperties: false,
    properties,
  };
}

/** The JSON Schema of a problem file. The check of a problem's structure runs on the branch that applies. */
export function problemSchema(): Schema & Readonly<Record<"if" | "then" | "else", Schema>> {
  const [plain, parted] = [false, true].map(schemaOf);
  const branchOf = ({ properties }: Schema): Schema => ({ properties: { equations: properties!.equations } });
  const equations = { description: "What holds throughout the region; with parts, in each of them." };
  return {
    ...plain,
    properties: { ...plain.properties, equations },
    if: { required: ["parts"] },
    then: branchOf(parted),
    else: branchOf(plain),
  };
}

type Path = readonly (string | number)[];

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
    if (path[0] === "domain" && (value === Infinity || value === -Infinity)) return String(value);
    if (typeof value !== "object") refuse(keyOf(path), `${quote(value)} is not a finite number.`);
    if (value instanceof Map || value instanceof Date || value instanceof Promise) {
      refuse(keyOf(path), `expected plain objects, lists, numbers and text, not a ${value.constructor.name}.`);
    }
    const isRows = path.length === 1 && path[0] === "data" || defined && path.length === 3 && path[2] === "table";
    const isCorners = (path[0] === "inside" || path[0] === "parts") &&
      (path.length === 2 ? Array.isArray(value) : path[2] === "polygon");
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

const SCHEMA = schemaOf(false), WITH_PARTS = schemaOf(true);

/** Keys of a problem that are no slip of the finger, but another word for the same thing. */
const OTHER_WORDS: readonly (readonly [RegExp, string])[] = [
  [/^ics?$/i, 'Did you mean "initial"?'],
  [/^bcs?$/i, 'Did you mean "boundary"?'],
  [/^([op]des?|eqn?s?)$/i, 'Did you mean "equations"?'],
  [/^(param(eter)?s|constants|coefficients)$/i, 'Did you mean "where"?'],
  [/^(options|settings)$/i, 'Did you mean "solver"?'],
  [/^(name|title|description|notes?)$/i, "In YAML, a line that starts with # is a comment."],
];

function explain({ instanceLocation, keyword }: OutputUnit, problem: unknown, whole: Schema): never {
  const path: (string | number)[] = [];
  let value = problem, schema = whole;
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

const validatorOf = remember((schema: Schema) =>
  new Validator(schema as ConstructorParameters<typeof Validator>[0], "7")
);

/** Checks that `problem` has the keys and kinds of value that the schema asks for. No expression is read. */
export function checkStructure(problem: unknown): asserts problem is Problem {
  const copy = outline(problem);
  const schema = (copy as Partial<Problem> | null)?.parts ? WITH_PARTS : SCHEMA;
  const { errors } = validatorOf(schema).validate(copy);
  const faults = errors.filter(({ keyword }) => !["properties", "additionalProperties", "items"].includes(keyword));
  // A misspelt key explains a missing one, so it is told first.
  if (faults.length > 0) explain(faults.find(({ keyword }) => keyword !== "required") ?? faults[0], copy, schema);
  checkOptions((problem as Problem).solver, "solver");
}
