import { InputError, member } from "../../lib/core/errors.ts";
import { BUILT_IN } from "../../lib/pinn/equations.ts";
import type { Problem } from "../../lib/problem/problem.ts";
import { readFields } from "../../lib/problem/read/fields.ts";
import { isPath } from "../../lib/problem/read/polygon.ts";
import { otherThanCoordinates } from "../../lib/problem/tables/over_field.ts";
import { readOver } from "../../lib/problem/tables/table.ts";
import { excerpt } from "./failure.ts";
import { userFolder, userPath } from "./paths.ts";
import { readYaml } from "./yaml.ts";
import { dirname } from "node:path";

type Mapping = Readonly<Record<string, unknown>>;

function isMapping(value: unknown): value is Mapping {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Most problems name no CSV file, and need not wait for its parser to load. */
const csvReaders = (): Promise<typeof import("./problem_data.ts")> => import("./problem_data.ts");

function optionalText(value: unknown, key: string): string | undefined {
  if (value === undefined || typeof value === "string") return value;
  throw new InputError(`Cannot read ${key}: ${JSON.stringify(value)} is not the name of a column. Put it in quotes.`);
}

/**
 * The problem with rows in place of the paths of its CSV files, which are relative to `folder`.
 * Whatever else is wrong with it is left to the library's check, which knows the format.
 */
export async function loadTables(problem: Mapping, folder: string): Promise<Problem> {
  const loaded = { ...problem };
  const coordinates = isMapping(problem.domain) ? Object.keys(problem.domain) : [];
  // A problem written on Windows should still find its files.
  const locate = (path: string): string => userPath(path.replaceAll("\\", "/"), folder);
  if (coordinates.length > 0 && typeof problem.data === "string") {
    const { readData } = await csvReaders();
    const [declared, complex] = [problem.fields ?? "u", problem.complex ?? []].map((list) => [list].flat().map(String));
    const { fields, reduced } = readFields({ fields: declared, complex }, coordinates);
    const needed = coordinates.filter((name) => fields.every((field) => reduced.get(field)?.includes(name) ?? true));
    loaded.data = await readData(
      locate(problem.data),
      needed,
      fields,
      coordinates.filter((name) => !needed.includes(name)),
    );
  }
  if (coordinates.length > 0 && isMapping(problem.where)) {
    const entries = Object.entries(problem.where);
    for (const entry of entries) {
      const [name, value] = entry;
      if (!isMapping(value) || typeof value.table !== "string") continue;
      const column = optionalText(value.column, `where.${name}.column`), key = `where.${name}.over`;
      const other = otherThanCoordinates(value, coordinates), names = other === undefined ? coordinates : [other];
      const over = value.over === undefined ? undefined : readOver(value.over, names, key);
      const { readTable } = await csvReaders();
      entry[1] = { ...value, ...await readTable(locate(value.table), { name, coordinates: names, column, over }) };
    }
    loaded.where = Object.fromEntries(entries);
  }
  if (coordinates.length > 0 && isMapping(problem.inside)) {
    const entries = Object.entries(problem.inside), space = coordinates.filter((name) => name !== "t");
    for (const entry of entries) {
      const [name, value] = entry, long = typeof value === "string" && isPath(value) ? { polygon: value } : value;
      if (!isMapping(long) || typeof long.polygon !== "string") continue;
      const { readCorners } = await csvReaders(), key = member("inside", name);
      entry[1] = { ...long, ...await readCorners(locate(long.polygon), { space, over: long.over, key }) };
    }
    loaded.inside = Object.fromEntries(entries);
  }
  return loaded as unknown as Problem;
}

/** A built-in problem by name, or the problem in a YAML or JSON file, by its path as the user typed it. */
export async function readProblem(source: string): Promise<Problem> {
  const builtIn = BUILT_IN.get(source);
  if (builtIn) return builtIn();
  const path = source === "-" ? source : userPath(source);
  const document = await readYaml(path).catch((error: unknown) => {
    if (!(error instanceof InputError && error.cause && /^[\w-]+$/.test(source))) throw error;
    throw new InputError(`${error.message} The built-in problems are ${[...BUILT_IN.keys()].join(", ")}.`);
  });
  if (!isMapping(document)) {
    throw new InputError(
      `Cannot read "${path}": a problem is a set of lines "key: value", such as "domain: { x: [0, 1] }", but this holds ${
        Array.isArray(document) ? "a list" : excerpt(String(document))
      }.`,
    );
  }
  return await loadTables(document, source === "-" ? userFolder() : dirname(path));
}
