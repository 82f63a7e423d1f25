import { InputError, member } from "../core/errors.ts";
import { checkOptions } from "../core/options.ts";
import type { Expression } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { deriveSeed } from "../numerics/random.ts";
import type { Model } from "./model.ts";
import type { Definition, Formula, Problem, Row, Table } from "./problem.ts";
import { readColumns } from "./read/fields.ts";
import { plainPolygon } from "./read/polygon.ts";
import { entriesOf, fromCallback, probes, readProblem } from "./read/read.ts";
import { forward } from "./rewrite/forward.ts";
import { localised } from "./rewrite/local.ts";
import { checkStructure } from "./schema.ts";
import { otherThanCoordinates } from "./tables/over_field.ts";
import { readTable } from "./tables/table.ts";

/** What is saved in place of a TypeScript function. */
export interface StoredFunction {
  /** A fingerprint of its values at fixed points of the domain, by which a changed function is noticed. */
  function: string;
}

/** A problem as pure JSON, complete but for its TypeScript functions. */
export interface StoredProblem extends Omit<Problem, "where"> {
  /** Named constants, expressions and tables, and the marks of functions. */
  where?: Readonly<Record<string, Formula | Table | StoredFunction>>;
}

function storeDefinition(name: string, definition: Definition, model: Model): Formula | Table | StoredFunction {
  if (typeof definition === "function") {
    const { value } = fromCallback(name, definition, model.coordinates, { box: () => model.box });
    const sampled = probes(model.box, 64).map((point) => {
      try {
        // Twelve digits, because the last bits of a sine may differ between machines.
        return value(point, "").toPrecision(12);
      } catch {
        return "none"; // The box may reach outside the region, where the function need have no value.
      }
    });
    return { function: [0, 1].map((seed) => deriveSeed(seed, ...sampled).toString(16).padStart(8, "0")).join("") };
  }
  if (typeof definition !== "object") return definition;
  const other = otherThanCoordinates(definition, model.coordinates);
  const table = readTable(name, definition, other === undefined ? model.coordinates : [other]),
    { over, interpolation } = table;
  if ("places" in table) {
    const { places, values } = table;
    return { table: { [over[0]]: places[0], [over[1]]: places[1], [name]: values }, column: name, over, interpolation };
  }
  const rows = table.x.map((x, i) => ({ [over[0]]: x, [name]: table.y[i] }));
  return { table: rows, column: name, over: over[0], interpolation };
}

function storeData(rows: readonly Row[], model: Model): Row[] {
  const columns = [...readColumns(rows, model.coordinates, model)];
  return rows.map((_, i) =>
    Object.fromEntries(columns.map(([name, values]) => [name, Number.isNaN(values[i]) ? null : values[i]]))
  );
}

/** A deep copy of a checked problem that JSON can hold. Of tables and data, only the columns in use are kept. */
export function storeProblem(
  problem: Problem,
  read: Model = readProblem({ ...problem, data: undefined }),
): StoredProblem {
  const { where, data, solver, ...rest } = problem, model = read.stated ?? read;
  const definitions = entriesOf(where).map(([name, value]) => [name, storeDefinition(name, value, model)]);
  const space = model.coordinates.filter((name) => name !== "t");
  const [inside, parts] = (["inside", "parts"] as const).map((group) =>
    problem[group] && Object.fromEntries(
      entriesOf(problem[group]).map(([name, own]) => {
        return [name, typeof own === "string" ? own : plainPolygon(own, space, member(group, name))];
      }),
    )
  );
  return {
    ...JSON.parse(
      JSON.stringify({ ...rest, inside, parts }, (_, own) => own === Infinity || own === -Infinity ? String(own) : own),
    ),
    ...where && { where: Object.fromEntries(definitions) },
    ...data && { data: storeData(data, model) },
    ...solver && { solver: checkOptions(solver, "solver") },
  };
}

/**
 * The keys in which `problem` differs from a saved one, apart from `solver` and `exact`. With `sameEnd` false, the end
 * to which time is marched is not compared either, so that a solution can be extended.
 */
export function changedKeys(saved: StoredProblem, problem: Problem, { sameEnd = true } = {}): string[] {
  const [start, end] = (saved.final ? [saved, problem] : [problem, saved]).map(({ domain }, side) => domain.t?.[side]);
  const t: Problem["domain"] = sameEnd || start === undefined || end === undefined ? {} : { t: [start, end] };
  const fresh = storeProblem({ ...problem, domain: { ...problem.domain, ...t } });
  const keys = Object.keys({ ...saved, ...fresh }) as (keyof StoredProblem)[];
  return keys.filter((key) =>
    !["solver", "exact", "$schema"].includes(key) &&
    JSON.stringify(saved[key] ?? null) !== JSON.stringify(fresh[key] ?? null)
  );
}

function isMark(value: unknown): value is StoredFunction {
  return typeof value === "object" && value !== null && Object.hasOwn(value, "function");
}

/** The model that a stored problem was solved in. Its form is checked, since a file can be edited; its region is not sampled again. */
export function openProblem(stored: StoredProblem): Model {
  const marked = entriesOf(stored?.where).filter(([, value]) => isMark(value)).map(([name]) => name);
  const absent = (name: string) => (): never => {
    throw new InputError(
      `Cannot evaluate ${member("where", name)}: it was a TypeScript function, which a saved solution does not hold. ` +
        "The fields and their derivatives do not need it.",
    );
  };
  const problem: unknown = marked.length === 0
    ? stored
    : { ...stored, where: { ...stored.where, ...Object.fromEntries(marked.map((name) => [name, absent(name)])) } };
  checkStructure(problem);
  const model = readProblem(problem);
  const isWhole = (e: Expression): boolean =>
    !leaves(e).some((leaf) => leaf.kind === "given" && marked.includes(leaf.given.name));
  return forward(localised({ ...model, exact: new Map([...model.exact].filter(([, e]) => isWhole(e))) }));
}
