/** Expands suites into the rows of their tables, and checks every run before any is trained. */
import { createHash } from "node:crypto";
import { quote, refuse } from "../../lib/core/errors.ts";
import { mergeOptions, type SolverOptions } from "../../lib/core/options.ts";
import { checkProblem } from "../../lib/problem/check/check.ts";
import type { Model } from "../../lib/problem/model.ts";
import type { Problem } from "../../lib/problem/problem.ts";
import { planFor } from "../../lib/solve.ts";
import { optionsOf, overlay, problemWith, readSetting, type Setting, settingsText } from "./settings.ts";
import { type Selection, type Study, variationsOf } from "./study.ts";
import { type Suite, within } from "./suite_file.ts";

/** All that is needed to make one result. It is plain JSON, so that another machine can do it. */
export interface Job {
  /** For messages. */
  readonly label: string;
  readonly problem: Problem;
  /** With those of the problem's `solver`. */
  readonly options: SolverOptions;
  readonly grid?: number;
  readonly bound: boolean;
  /** A fingerprint of the problem and the options, under which the solution is kept. */
  readonly solutionKey: string;
  /** The same with what is measured afterwards, under which the result is kept. */
  readonly resultKey: string;
}

/** One run, as its study lists it. Rows of different studies can share a job. */
export interface Row {
  readonly suite: Suite;
  readonly study: Study;
  /** What sets it apart within its study. */
  readonly varied: readonly Setting[];
  /** Those, with what the study and the flags set. */
  readonly settings: readonly Setting[];
  readonly figures: boolean;
  readonly job: Job;
}

interface Checked {
  readonly problem: Problem;
  readonly model: Model;
  readonly key: string;
}

function fingerprint(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 20);
}

/** The options that make a run what it is. A suite may be stopped, and taken up with other threads. */
function decisive(options: SolverOptions, varied: readonly Setting[]): unknown {
  const isTimed = varied.some(({ part, key }) => part === "solver" && key === "threads");
  return Object.entries(options).filter(([name]) => name !== "threads" || isTimed).sort();
}

function isSelected(selection: Selection, settings: readonly Setting[]): boolean {
  return selection && selection.every((wanted) => settings.some((s) => settingsText([s]) === settingsText([wanted])));
}

function flagSettings(suite: Suite, flags: SolverOptions): Setting[] {
  return Object.entries(flags).map(([key, value]) => readSetting(suite.subject, `solver.${key}`, value, `--${key}`));
}

async function planSuite(suite: Suite, flags: SolverOptions): Promise<Row[]> {
  const overrides = flagSettings(suite, flags), problems = new Map<string, Checked>();
  const problemOf = (settings: readonly Setting[]): Checked => {
    const changes = settings.filter(({ part }) => part !== "solver"), name = JSON.stringify(changes);
    if (!problems.has(name)) {
      const problem = problemWith(suite.subject, changes);
      problems.set(name, {
        problem,
        model: checkProblem(problem),
        key: fingerprint({ ...problem, solver: undefined }),
      });
    }
    return problems.get(name)!;
  };
  const rows: Row[] = [];
  for (const study of suite.studies) {
    for (const varied of variationsOf(study)) {
      const label = `${suite.name} ${study.name} ${settingsText(varied)}`.trim();
      const settings = overlay(study.set, overrides, varied);
      await within(`the run ${JSON.stringify(label)}`, () => {
        const { problem, model, key } = problemOf(settings),
          options = mergeOptions(problem.solver, optionsOf(settings));
        // The engine is loaded later, and perhaps on another machine.
        planFor(model, { ...options, engine: undefined });
        const bound = isSelected(study.bound, settings), solutionKey = fingerprint(key, decisive(options, varied));
        const resultKey = fingerprint(solutionKey, study.grid, bound);
        const job = { label, problem, options, grid: study.grid, bound, solutionKey, resultKey };
        rows.push({ suite, study, varied, settings, figures: isSelected(study.figures, settings), job });
      });
    }
  }
  return rows;
}

/** Every row of the suites, with `flags` laid over what they set. What a row varies stays: see `checkFlags`. */
export async function planSuites(suites: readonly Suite[], flags: SolverOptions = {}): Promise<Row[]> {
  const rows: Row[] = [];
  for (const suite of suites) rows.push(...await planSuite(suite, flags));
  return rows;
}

/** Refuses a flag that one of the rows could not obey, because its study varies that option. */
export function checkFlags(rows: readonly Row[], flags: SolverOptions): void {
  for (const { study, varied } of rows) {
    for (const setting of varied.filter(({ part, key }) => part === "solver" && Object.hasOwn(flags, key))) {
      refuse(
        `the flag for ${setting.key}`,
        `the study ${quote(study.name)} varies it. Choose among its values, as in --filter ${
          settingsText([setting])
        }, ` +
          "or filter that study out.",
      );
    }
  }
}

/** The rows' jobs, each once. */
export function jobsOf(rows: readonly Row[]): Job[] {
  return [...Map.groupBy(rows, ({ job }) => job.resultKey).values()].map(([{ job }]) => job);
}
