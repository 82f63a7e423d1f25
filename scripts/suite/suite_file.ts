/** Finds and reads suite files. */
import { basename, dirname, extname } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, listed, member, nearest, quote, refuse, suggest } from "../../lib/core/errors.ts";
import { BUILT_IN } from "../../lib/pinn/equations.ts";
import { checkStructure } from "../../lib/problem/schema.ts";
import { userPath } from "../files/paths.ts";
import { loadTables, readProblem } from "../files/problem_file.ts";
import { readYaml } from "../files/yaml.ts";
import type { Subject } from "./settings.ts";
import { type Mapping, PLAIN_STUDY, readLabel, readMapping, readStudy, type Study, STUDY_KEYS } from "./study.ts";

export interface Suite {
  /** Its file's name, without the ending. */
  readonly name: string;
  readonly title: string;
  readonly subject: Subject;
  readonly studies: readonly Study[];
}

const PROTOCOL_KEYS = [...STUDY_KEYS, "studies"], SUITE_KEYS = ["title", "problem", ...PROTOCOL_KEYS, "protocols"];

/** Runs `work`, and says in front of any complaint about the input where it arose. */
export async function within<T>(place: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`In ${place}: ${error.message}`) : error;
  }
}

async function readSubject(value: unknown, folder: string): Promise<Subject> {
  if (value === undefined || value === null) {
    refuse("problem", `it is missing. Give ${listed([...BUILT_IN.keys(), "a problem file's path"], "or")}.`);
  }
  if (typeof value === "string" && BUILT_IN.has(value)) return { problem: BUILT_IN.get(value)!(), builtIn: value };
  const problem = typeof value === "string"
    ? await readProblem(userPath(value.replaceAll("\\", "/"), folder)).catch((error: unknown) => {
      const meant = error instanceof InputError && error.cause && nearest(value, BUILT_IN.keys());
      throw meant ? new InputError(`${error.message} Did you mean the built-in ${quote(meant)}?`) : error;
    })
    : await loadTables(readMapping(value, "problem"), folder);
  checkStructure(problem);
  return { problem };
}

function readStudies(subject: Subject, entry: Mapping, place: string): Study[] {
  const shared = readStudy(subject, entry, { ...PLAIN_STUDY, name: "sweep" }, place), at = member(place, "studies");
  if (entry.studies === undefined) return [shared];
  const studies = Object.entries(readMapping(entry.studies, at)).map(([name, value]) =>
    readStudy(subject, readMapping(value, member(at, name), STUDY_KEYS), { ...shared, name }, member(at, name))
  );
  return studies.length > 0 ? studies : refuse(at, "it is empty. Add a study, or remove this key.");
}

async function readSuite(path: string, protocol: string): Promise<Suite> {
  const document = await readYaml(path), name = basename(path, extname(path));
  return await within(`"${path}"`, async () => {
    if (Object.hasOwn(readMapping(document, ""), "equations")) {
      refuse(
        "it as a suite",
        `it is a problem. A suite names one, as in "problem: ${basename(path)}", and adds a sweep.`,
      );
    }
    const file = readMapping(document, "", SUITE_KEYS), subject = await readSubject(file.problem, dirname(path));
    const protocols = new Map([["default", readStudies(subject, file, "")]]);
    for (const [name, value] of Object.entries(readMapping(file.protocols, "protocols"))) {
      const place = member("protocols", name);
      protocols.set(name, readStudies(subject, readMapping(value, place, PROTOCOL_KEYS), place));
    }
    const studies = protocols.get(protocol) ??
      refuse("--protocol", `the suite has no protocol ${quote(protocol)}. ${suggest(protocol, [...protocols.keys()])}`);
    return { name, title: readLabel(file.title, "title") || name, subject, studies };
  });
}

function isBuiltIn(source: string): boolean {
  return source === "all" || BUILT_IN.has(source);
}

/** A built-in suite's name, or the absolute path of the user's file. */
export async function sourceOf(typed: string): Promise<string> {
  if (isBuiltIn(typed)) return typed;
  const path = userPath(typed);
  if (!/^[\w-]*$/.test(typed) || await Deno.stat(path).then(({ isFile }) => isFile, () => false)) return path;
  refuse(`the suite ${quote(typed)}`, `there is no such suite or file. ${suggest(typed, [...BUILT_IN.keys(), "all"])}`);
}

/** The suites of a source: a built-in one, `all` of them, or the one in a file. */
export async function readSuites(source: string, protocol: string): Promise<Suite[]> {
  if (!isBuiltIn(source)) return [await readSuite(source, protocol)];
  const names = source === "all" ? [...BUILT_IN.keys()] : [source];
  const paths = names.map((name) => fileURLToPath(new URL(`../suites/${name}.yaml`, import.meta.url)));
  return await Promise.all(paths.map((path) => readSuite(path, protocol)));
}
