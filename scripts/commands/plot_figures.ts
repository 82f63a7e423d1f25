/** Which figures the flags of `hlconc plot` ask for. */
import * as plot from "../../lib/plot/mod.ts";
import { fitSlope } from "../../lib/plot/slope.ts";
import { modelOf, type Solution } from "../../lib/solution/solution.ts";
import { listed, quote, refuse, suggest } from "../../lib/core/wording.ts";
import { readSolution } from "../files/solution_file.ts";
import { fixedValues, items } from "./eval_points.ts";
import type { Flag, Flags } from "./flags.ts";

interface Kind {
  /** The flags that change it, apart from `--title`. */
  readonly reads: readonly string[];
  /** Whether it is drawn when `--figure` is left out. */
  isUsual(solution: Solution, flags: Flags): boolean;
  draw(solution: Solution, flags: Flags, title?: string): plot.Figure | Promise<plot.Figure>;
}

function list(flags: Flags, name: string): string[] | undefined {
  return flags.has(name) ? items(flags.all(name)) : undefined;
}

/** In `t=0,0.5,y=1`, a value without a name belongs to the coordinate before it. */
function heldValues(solution: Solution, flags: Flags): Record<string, number[]> {
  const held: Record<string, number[]> = {};
  let last: string | undefined;
  for (const item of list(flags, "at") ?? []) {
    const [[name, value]] = fixedValues([last && !item.includes("=") ? `${last}=${item}` : item], modelOf(solution));
    (held[last = name] ??= []).push(value);
  }
  return held;
}

function quantities(solution: Solution, flags: Flags): plot.QuantityOptions {
  return { of: list(flags, "of"), show: list(flags, "show") as plot.Layer[], at: heldValues(solution, flags) };
}

/** Runs are named by their marching if that tells them apart, and otherwise by their paths. */
async function compare(first: Solution, flags: Flags, title?: string): Promise<plot.Figure> {
  const others = flags.all("against"), runs = [first], [field, ...more] = list(flags, "of") ?? [];
  if (others.length === 0) refuse("--figure comparison", "it needs a second solution. Add --against SOLUTION.");
  if (more.length > 0) refuse("--of", "a comparison shows one field.");
  for (const path of others) runs.push(await readSolution(path));
  const marchings = runs.flatMap(({ report }) => report.marching ?? []);
  const names = new Set(marchings).size === runs.length ? marchings : [flags.operands[0], ...others];
  return plot.plotComparison(Object.fromEntries(runs.map((run, i) => [names[i], run])), { field, title });
}

const KINDS: ReadonlyMap<string, Kind> = new Map<string, Kind>([
  ["solution", {
    reads: ["of", "show", "at", "axes"],
    isUsual: () => true,
    draw: (solution, flags, title) =>
      plot.plotSolution(solution, { ...quantities(solution, flags), axes: list(flags, "axes"), title }),
  }],
  ["profiles", {
    reads: ["of", "show", "at", "along"],
    isUsual: (solution, flags) =>
      flags.has("along") || solution.report.coordinates.length - Object.keys(heldValues(solution, flags)).length > 1,
    draw: (solution, flags, title) =>
      plot.plotProfiles(solution, { ...quantities(solution, flags), along: flags.text("along"), title }),
  }],
  ["patches", {
    reads: ["of", "at", "axes"],
    isUsual: ({ networks }) => networks.some(({ patches }) => patches && "axis" in patches),
    draw: (solution, flags, title) =>
      plot.plotPatches(solution, {
        of: list(flags, "of"),
        at: heldValues(solution, flags),
        axes: list(flags, "axes"),
        title,
      }),
  }],
  ["loss", { reads: [], isUsual: () => true, draw: (solution, _, title) => plot.plotLoss(solution, { title }) }],
  ["error-against-loss", {
    reads: [],
    isUsual: ({ report }) => fitSlope(report.blocks.flatMap(({ history }) => history)) !== undefined,
    draw: (solution, _, title) => plot.plotErrorAgainstLoss(solution, { title }),
  }],
  ["comparison", { reads: ["of", "against"], isUsual: (_, flags) => flags.has("against"), draw: compare }],
]);

// deno-fmt-ignore
export const FIGURE_FLAGS: readonly Flag[] = [
  { name: "figure", value: "NAME,...", repeats: true,
    description: `Which to draw (default: all that apply). Values: ${[...KINDS.keys()].join(", ")}` },
  { name: "of", value: "EXPRESSION,...", repeats: true, description: "Draw these in place of the fields: u_x, u^2/2" },
  { name: "show", value: "NAME,...", repeats: true,
    description: "Some of solution, exact, error, estimate and data (default: all that the solution has)" },
  { name: "at", value: "t=VALUE,...", repeats: true,
    description: "Hold coordinates at these values. One may have several, for slices: t=0,0.5,1,z=0" },
  { name: "axes", value: "X,Y", description: "The coordinates that run across and up in \"solution\" and \"patches\"" },
  { name: "along", value: "X", description: "The coordinate that runs across in the figure \"profiles\"" },
  { name: "against", value: "SOLUTION", repeats: true, description: "Another solve of the problem, to compare with" },
  { name: "title", value: "TEXT", description: "A line above each figure" },
];

function chosenNames(solution: Solution, flags: Flags, isSingle: boolean): string[] {
  const known = [...KINDS.keys()], asked = list(flags, "figure");
  for (const name of asked ?? []) {
    if (!KINDS.has(name)) refuse("--figure", `${quote(name)} is not one of its values. ${suggest(name, known)}`);
  }
  if (asked && asked.length > 1 && isSingle) refuse("--out", "a file holds one figure. Name a folder for several.");
  if (asked) return [...new Set(asked)];
  if (isSingle) return [flags.has("against") ? "comparison" : flags.has("along") ? "profiles" : "solution"];
  return known.filter((name) => KINDS.get(name)!.isUsual(solution, flags));
}

/** The figures by name. A flag that would change none of them is refused. */
export async function drawFigures(
  solution: Solution,
  flags: Flags,
  isSingle: boolean,
): Promise<{ name: string; svg: string }[]> {
  const names = chosenNames(solution, flags, isSingle), figures = [];
  for (const { name: flag } of FIGURE_FLAGS.filter(({ name }) => flags.has(name))) {
    const readers = [...KINDS].filter(([, { reads }]) => reads.includes(flag)).map(([name]) => name);
    if (readers.length === 0 || readers.some((name) => names.includes(name))) continue;
    refuse(`--${flag}`, `it applies to --figure ${listed(readers, "or")}, and not to ${listed(names, "or")}.`);
  }
  for (const name of names) {
    figures.push({ name, svg: (await KINDS.get(name)!.draw(solution, flags, flags.text("title"))).svg });
  }
  return figures;
}
