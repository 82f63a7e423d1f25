/** What a solve takes over from an earlier one: its blocks, or a guess. */
import { InputError, listed, quote, refuse } from "../core/errors.ts";
import { OPTIONS, type SolverOptions, TOLERANCE } from "../core/options.ts";
import { field } from "../expression/build.ts";
import { evaluate, pointCount } from "../expression/evaluate.ts";
import type { Model } from "../problem/model.ts";
import type { Problem } from "../problem/problem.ts";
import { entriesOf } from "../problem/read/read.ts";
import { userTime } from "../problem/rewrite/forward.ts";
import { checkStructure } from "../problem/schema.ts";
import { changedKeys } from "../problem/store.ts";
import { evaluatePieces, fieldsOf } from "../solution/evaluate.ts";
import type { Block, Run } from "../solution/run.ts";
import { modelOf, runOf, type Solution } from "../solution/solution.ts";
import type { Plan } from "./plan.ts";
import type { Guess } from "./scheme.ts";

// What a solve takes over from a saved one, and when it must not.

/** These change how long a solve takes, and not what it aims at. */
const FREE: readonly (keyof SolverOptions)[] = ["threads", "timeLimit", "engine"];

function cannot(cause: string): never {
  throw new InputError(`Cannot resume: ${cause}`);
}

/** The saved options, with those given now. A changed one is refused. */
export function resumedOptions({ report }: Run, given: SolverOptions): SolverOptions {
  const { timeLimit: _, ...saved } = report.options;
  const earlier: SolverOptions = { tolerance: TOLERANCE, method: "auto", seed: 0, ...saved };
  for (const { name } of OPTIONS) {
    const before = earlier[name];
    if (FREE.includes(name) || given[name] === undefined || String(given[name]) === String(before)) continue;
    const was = before === undefined ? "left to the solver" : quote(before);
    cannot(`${name} is now ${quote(given[name])}, and was ${was}. Put it back, or start a new solve.`);
  }
  return { ...saved, ...given };
}

/** The problem, with what it leaves to a default as the saved solve had it. That may date from another default. */
export function resumedProblem({ problem: saved }: Run, problem: Problem): Problem {
  checkStructure(problem);
  const definitions = entriesOf(problem.where).map(([name, own]) => {
    const before = saved.where?.[name],
      areTables = typeof own === "object" && typeof before === "object" && "table" in before;
    return [name, areTables ? { ...own, interpolation: own.interpolation ?? before.interpolation } : own];
  });
  return {
    ...problem,
    ...problem.where && { where: Object.fromEntries(definitions) },
    ...saved.coordinates === "cartesian" && { coordinates: problem.coordinates ?? saved.coordinates },
  };
}

/** The saved blocks that still stand. A changed problem is refused, but for a later end. */
export function resumedBlocks({ problem: saved, blocks }: Run, problem: Problem, model: Model): readonly Block[] {
  const changed = changedKeys(saved, problem, { sameEnd: false });
  if (changed.length > 0) {
    cannot(
      `the problem has changed in ${listed(changed)}. Only the ${
        saved.final ? "start" : "end"
      } of t may change. Put it back, or start a new solve.`,
    );
  }
  const reached = blocks.at(-1)!.report.t?.[1], end = model.box.at(-1)![1];
  if (reached !== undefined && reached > end) {
    cannot(
      `the saved solution reaches t = ${userTime(model, reached)}, and the problem now ` +
        (model.negated
          ? `starts at ${0 - end}. The start may only move earlier.`
          : `ends at ${end}. The end may only move later.`),
    );
  }
  return blocks;
}

// The start of a steady solve, from the problem's formulas or from an earlier solution.

const KEY = "guess";

function checkUse({ eigenvalue }: Model, { time, method }: Plan): void {
  if (time) refuse(KEY, "a problem with time starts from its initial conditions. Leave the guess out.");
  if (eigenvalue) refuse(KEY, "an eigenproblem needs none. To choose its modes, give the eigenvalue a near.");
  if (method.refusesGuess) refuse(KEY, method.refusesGuess);
}

/** An earlier solution's fields, at its last time if it has time. Past its domain they keep their values at the edge. */
function fromSolution(model: Model, solution: Solution): Guess {
  const earlier = modelOf(solution).solved ?? modelOf(solution), pieces = fieldsOf(runOf(solution), earlier);
  const space = earlier.coordinates.filter((name) => name !== "t");
  if (space.some((name) => !model.coordinates.includes(name))) {
    refuse(KEY, `it is a solution over ${listed(space)}, and this problem is over ${listed(model.coordinates)}.`);
  }
  if (!earlier.fields.some((name) => model.fields.includes(name))) {
    refuse(KEY, `it is a solution for ${listed(earlier.fields)}, and this problem has no field of such a name.`);
  }
  const { patches, outputs } = solution.networks[0];
  const isAlike = String([earlier.coordinates, earlier.box, outputs.map(({ name }) => name)]) ===
    String([model.coordinates, model.box, model.fields]);
  const end = earlier.coordinates.includes("t") ? [["t", pieces.span[earlier.backward ? 0 : 1]] as const] : [];
  return {
    ...isAlike && { patches },
    valuesOf(name, points): Float64Array | undefined {
      const values = new Map<string, Float64Array | number>([
        ...space.map((x) => [x, points.get(x)!] as const),
        ...end,
      ]);
      if (!earlier.fields.includes(name)) return undefined;
      return evaluatePieces(pieces, [field(name)], { values, count: pointCount(points) })[0];
    },
  };
}

/** An earlier solution goes before the formulas. Undefined if there is neither. */
export function guessFor(model: Model, plan: Plan, solution?: Solution): Guess | undefined {
  if (model.guess.size === 0 && solution === undefined) return undefined;
  checkUse(model, plan);
  const earlier = solution === undefined ? undefined : fromSolution(model, solution);
  return {
    patches: earlier?.patches,
    valuesOf(name, points): Float64Array | undefined {
      const formula = model.guess.get(name);
      return earlier?.valuesOf(name, points) ?? (formula && evaluate(formula, points, pointCount(points)));
    },
  };
}
