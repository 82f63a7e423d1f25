/** The paper's tables, and how a run's settings differ from those of the run that it stands beside. */
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { BUILT_IN } from "../../lib/pinn/equations.ts";
import type { Errors } from "../../lib/solution/report.ts";
import type { Row } from "./plan.ts";
import { type Value, valueText } from "./settings.ts";

export const PAPER_STUDIES = ["headline", "points", "depth", "activation"] as const;
export type PaperStudy = typeof PAPER_STUDIES[number];

const CITATION = 'Yanxia Qian, Yongchao Zhang and Suchuan Dong, "Error Analysis and Numerical Algorithm for PDE ' +
  'Approximation with Hidden-Layer Concatenated Physics Informed Neural Networks"';

/** One run of the paper. */
export interface PaperRun {
  readonly equation: string;
  readonly study: string;
  readonly hidden: readonly number[];
  readonly activations: readonly string[];
  readonly points: number;
  readonly marching: string;
  /** Of u, in each block. */
  readonly errors: readonly Errors[];
}

const BLOCK_LENGTH = 2, ITERATIONS = 30_000, GRID = 1000;

function readTables(): PaperRun[] {
  const text = Deno.readTextFileSync(new URL("../suites/paper-tables.csv", import.meta.url));
  const { data } = Papa.parse<Record<string, string>>(text, { header: true, comments: "#", skipEmptyLines: true });
  const runs = Map.groupBy(data, (r) => [r.equation, r.study, r.hidden, r.activations, r.points, r.marching].join());
  return [...runs.values()].map((blocks) => {
    const [{ equation, study, hidden, activations, points, marching }] = blocks;
    const network = { hidden: hidden.split(" ").map(Number), activations: activations.split(" ") };
    const errors = blocks.map(({ l2, linf }) => ({ l2: Number(l2), linf: Number(linf) }));
    return { equation, study, ...network, points: Number(points), marching, errors };
  });
}

let tables: PaperRun[] | undefined;

/** The headline is the setting of the paper's figures, which one of its tables holds too. */
function runsOf(equation: string, study: PaperStudy): PaperRun[] {
  const runs = (tables ??= readTables()).filter((run) => run.equation === equation);
  if (study !== "headline") return runs.filter((run) => run.study === study);
  return runs.filter((run) =>
    equation === "heat"
      ? run.study === "depth" && run.hidden.length === 3
      : run.study === "points" && run.points === 2500
  );
}

/** The studies that the paper made of a built-in problem. */
export function paperStudiesOf(equation: string): PaperStudy[] {
  return PAPER_STUDIES.filter((study) => runsOf(equation, study).length > 0);
}

/** The paper's run with the row's marching and the row's value of what the study varies. */
export function paperRunOf({ suite, study: { paper }, job: { options } }: Row): PaperRun | undefined {
  if (!paper) return undefined;
  return runsOf(suite.subject.builtIn!, paper).find((run) =>
    run.marching === (options.marching ?? "extended") && {
      headline: true,
      points: run.points === options.points,
      depth: run.hidden.length === options.hidden?.length,
      activation: run.activations.at(-1) === options.activations?.at(-1),
    }[paper]
  );
}

/** The paper's errors of u over the times `t`, if one of its blocks covers just those. */
export function paperErrors(run: PaperRun | undefined, t: readonly [number, number] | undefined): Errors | undefined {
  return t && run?.errors.find((_, i) => Math.hypot(t[0] - i * BLOCK_LENGTH, t[1] - (i + 1) * BLOCK_LENGTH) < 1e-9);
}

/** Each setting in which the row differs from the paper's run, as `points 500 (paper: 2000)`. */
export function differences({ suite, settings, job: { options, grid } }: Row, run: PaperRun): string[] {
  const original = BUILT_IN.get(suite.subject.builtIn!)!(), isDescent = options.method === "adam-lbfgs";
  const pairs: [string, Value | undefined, Value][] = [
    ["method", options.method ?? "auto", "adam-lbfgs"],
    ["hidden", options.hidden, run.hidden],
    ["activations", options.activations, run.activations],
    ["points", options.points, run.points],
    ["sampling", options.sampling ?? (isDescent ? "random" : undefined), "random"],
    ["iterations", options.iterations, ITERATIONS],
    ["marching", options.marching, run.marching],
    ["blocks", options.blocks, run.errors.length],
    ["tolerance", options.tolerance ?? "none", "none"],
    ["time limit", options.timeLimit ?? "none", "none"],
    ["error grid", grid, GRID],
    ...settings.filter(({ part }) => part !== "solver").map(({ part, key, value }): [string, Value, Value] => [
      key,
      value,
      (part === "domain" ? original.domain[key] : original.where![key]) as Value,
    ]),
  ];
  return pairs
    .map(([name, ours, theirs]) => [name, ours === undefined ? "chosen" : valueText(ours), valueText(theirs)])
    .filter(([, ours, theirs]) => ours !== theirs)
    .map(([name, ours, theirs]) => `${name} ${ours} (paper: ${theirs})`)
    .concat(options.engine === "tfjs" ? ["engine tfjs, in float32"] : []);
}

/** Whose values stand beside ours, if any do. */
export function creditOf(rows: readonly Row[]): string[] {
  return rows.some(paperRunOf) ? [`The columns headed "paper" quote ${CITATION}.`] : [];
}
