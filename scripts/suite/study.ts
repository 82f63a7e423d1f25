/** One study of a suite file: what it sets, what it varies, and what it reports. */
import { counted, member, quote, refuse, suggest } from "../../lib/core/errors.ts";
import { PAPER_STUDIES, paperStudiesOf, type PaperStudy } from "./paper.ts";
import { overlay, readSetting, type Setting, settingsText, type Subject } from "./settings.ts";

export type Mapping = Readonly<Record<string, unknown>>;

/** The runs that have all of these settings; `false` is none. */
export type Selection = readonly Setting[] | false;

export interface Study {
  readonly name: string;
  /** Shown above its table. */
  readonly note?: string;
  /** What all of its runs have. */
  readonly set: readonly Setting[];
  /** Settings that vary together. Each case is run with every combination of the sweep. */
  readonly cases: readonly (readonly Setting[])[];
  /** For each swept name, its values. */
  readonly sweep: readonly (readonly Setting[])[];
  /** Points along each coordinate at which a block's errors are measured. */
  readonly grid?: number;
  /** The table of the paper that stands beside it. */
  readonly paper?: PaperStudy;
  readonly bound: Selection;
  readonly figures: Selection;
}

export const STUDY_KEYS = ["note", "set", "cases", "sweep", "grid", "paper", "bound", "figures"];

/** What a study has if nothing is said. */
export const PLAIN_STUDY: Study = { name: "", set: [], cases: [[]], sweep: [], bound: false, figures: false };

const MOST_RUNS = 10_000, MOST_GRID_POINTS = 1e8;

/** A mapping, with no keys but `keys` if they are given. An empty value is an empty mapping. */
export function readMapping(value: unknown, place: string, keys?: readonly string[]): Mapping {
  if (value === undefined || value === null) return {};
  if (typeof value !== "object" || Array.isArray(value)) {
    refuse(place || "the suite", `expected lines of the form "key: value", not ${quote(value)}.`);
  }
  for (const key of Object.keys(value).filter((key) => keys && !keys.includes(key))) {
    const advice = ["solver", "where", "options"].includes(key)
      ? 'Options and constants go under "set" or "sweep".'
      : suggest(key, keys!);
    refuse(member(place, key), `there is no such key. ${advice}`);
  }
  return value as Mapping;
}

export function readLabel(value: unknown, place: string): string {
  if (value === undefined || value === null) return "";
  if (typeof value === "string" || typeof value === "number") return String(value).trim();
  refuse(place, `expected text, not ${quote(value)}.`);
}

function readSettings(subject: Subject, value: unknown, place: string): Setting[] {
  return Object.entries(readMapping(value, place)).map(([name, v]) =>
    readSetting(subject, name, v, member(place, name))
  );
}

function readList(value: unknown, place: string, example: string): unknown[] {
  if (Array.isArray(value) && value.length > 0) return value;
  refuse(place, `expected a list with one entry or more, such as ${example}, not ${quote(value)}.`);
}

function readSweep(subject: Subject, value: unknown, place: string): Setting[][] {
  return Object.entries(readMapping(value, place)).map(([name, values]) => {
    const at = member(place, name), seen = new Set<string>();
    return readList(values, at, "[1, 2, 4]").map((v, i) => {
      const setting = readSetting(subject, name, v, member(at, i)), text = settingsText([setting]);
      // A decimal comma, as in [0,1, 0,2], ends here too.
      if (seen.has(text)) refuse(at, `it has ${quote(v)} twice. Commas part the values; decimals take a point.`);
      seen.add(text);
      return setting;
    });
  });
}

function readGrid({ problem }: Subject, value: unknown, place: string): number {
  const most = Math.floor(MOST_GRID_POINTS ** (1 / Object.keys(problem.domain).length) + 1e-6);
  const count = typeof value === "string" || typeof value === "number" ? Number(value) : NaN;
  if (Number.isInteger(count) && count >= 2 && count <= most) return count;
  refuse(place, `expected the points along each coordinate, a whole number from 2 to ${most}, not ${quote(value)}.`);
}

function readPaper({ builtIn }: Subject, value: unknown, place: string): PaperStudy {
  if (!builtIn) refuse(place, "the paper has values for the built-in problems only. Remove this key.");
  const known = paperStudiesOf(builtIn), study = PAPER_STUDIES.find((name) => name === value);
  if (study && known.includes(study)) return study;
  refuse(place, `the paper has no study ${quote(value)} of ${builtIn}. ${suggest(String(value), known)}`);
}

function readSelection(subject: Subject, value: unknown, place: string): Selection {
  if (typeof value === "boolean") return value && [];
  if (typeof value === "object" && value !== null) return readSettings(subject, value, place);
  refuse(place, `expected true, false or the settings of some runs, not ${quote(value)}.`);
}

function checkStudy(subject: Subject, { cases, sweep, bound }: Study, place: string): void {
  const swept = sweep.map(([{ name }]) => name);
  for (const { name } of cases.flat().filter(({ name }) => swept.includes(name))) {
    refuse(member(place, "cases"), `${quote(name)} is in the sweep too. Vary it in one of them.`);
  }
  const count = sweep.reduce((product, { length }) => product * length, cases.length);
  if (count > MOST_RUNS) {
    refuse(member(place, "sweep"), `it makes ${counted(count, "run")}, and the limit is ${counted(MOST_RUNS, "run")}.`);
  }
  if (bound && !subject.problem.family) {
    refuse(member(place, "bound"), "the theorems cover the paper's four families only. Remove this key.");
  }
}

/** The study in `entry`, which stands at `place`. It takes from `parent` what it does not say itself. */
export function readStudy(subject: Subject, entry: Mapping, parent: Study, place: string): Study {
  const read = <T>(key: string, reader: (subject: Subject, value: unknown, place: string) => T): T | undefined =>
    entry[key] === undefined ? undefined : reader(subject, entry[key], member(place, key));
  const set = read("set", readSettings) ?? [], sweep = read("sweep", readSweep) ?? [];
  const cases = read(
    "cases",
    (_, value, at) =>
      readList(value, at, "[{ blocks: 2, points: 500 }]").map((item, i) => readSettings(subject, item, member(at, i))),
  );
  const varied = [...sweep, ...cases ?? []].flat();
  for (const { name } of set.filter(({ name }) => sweep.some(([first]) => first.name === name))) {
    refuse(member(member(place, "set"), name), "it is in the sweep too. Keep one of them.");
  }
  const own = new Set([...set, ...varied].map(({ name }) => name));
  const study: Study = {
    name: parent.name,
    note: read("note", (_, value, at) => readLabel(value, at)) ?? parent.note,
    set: overlay(parent.set, set),
    cases: cases ?? parent.cases.map((settings) => settings.filter(({ name }) => !own.has(name))),
    sweep: [...sweep, ...parent.sweep.filter(([{ name }]) => !own.has(name))],
    grid: read("grid", readGrid) ?? parent.grid,
    paper: read("paper", readPaper) ?? parent.paper,
    bound: read("bound", readSelection) ?? parent.bound,
    figures: read("figures", readSelection) ?? parent.figures,
  };
  checkStudy(subject, study, place);
  return study;
}

/** What varies, for each run of the study. The last name of the sweep changes fastest. */
export function variationsOf({ cases, sweep }: Study): (readonly Setting[])[] {
  return sweep.reduce<(readonly Setting[])[]>(
    (runs, values) => runs.flatMap((settings) => values.map((setting) => [...settings, setting])),
    [...cases],
  );
}
