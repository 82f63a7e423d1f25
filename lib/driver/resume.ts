/** What a solve takes over from a saved one, and when it must not. */
import { InputError } from "../core/errors.ts";
import { OPTIONS, type SolverOptions, TOLERANCE } from "../core/options.ts";
import type { Model } from "../problem/model.ts";
import type { Problem } from "../problem/problem.ts";
import { entriesOf } from "../problem/read.ts";
import { checkStructure } from "../problem/structure.ts";
import { userTime } from "../problem/rewrite/forward.ts";
import { changedKeys } from "../problem/store.ts";
import type { Block, Run } from "../solution/run.ts";
import { listed, quote } from "../core/wording.ts";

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
