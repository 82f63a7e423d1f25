import { LIMITS } from "../core/limits.ts";
import { type Option, OPTIONS } from "../core/options.ts";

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

function optionSchema(option: Option): Schema {
  const one: Schema = option.kind === "choice"
    ? { enum: option.values }
    : option.kind === "integer"
    ? { type: "integer", minimum: option.least, maximum: option.most }
    : { type: "number", exclusiveMinimum: 0 };
  const list = { type: ["array", "string", ...option.kind === "integer" ? ["integer"] : []], items: one };
  return { description: `${option.description}.`, ...option.list ? list : one };
}

/** The JSON Schema of a problem file. The check of a problem's structure runs on this same schema. */
export function problemSchema(): Schema {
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
      maxItems: LIMITS.fields,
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
          title: "a coordinate, or two such as [x, y]",
          description: "The coordinates that the table runs over.",
          type: ["string", "array"],
          items: text("a coordinate"),
        },
        interpolation: {
          description: "Between the rows: straight lines (the default), each row until the next, or a cubic spline.",
          enum: ["linear", "step", "spline"],
        },
      },
    }),
    equations: { ...equations("u_t = u_xx", "What holds throughout the region."), minItems: 1 },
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
      maxProperties: LIMITS.conditions,
    },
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
