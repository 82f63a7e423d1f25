/** The door of the library: checks a problem and its options, and solves it. */
import { InputError, quote, refuse } from "./core/errors.ts";
import { checkOptions, mergeOptions, type SolverOptions } from "./core/options.ts";
import { Clock } from "./driver/clock.ts";
import { isFitted, type Plan, planOf, setBlocks } from "./driver/plan.ts";
import { guessFor, resumedBlocks, resumedOptions, resumedProblem } from "./driver/resume.ts";
import { Session } from "./driver/session.ts";
import { watchInNotebook } from "./notebook/progress.ts";
import { createEngine, FactorStore } from "./numerics/wasm/engine.ts";
import { OutOfMemory } from "./numerics/wasm/memory.ts";
import { patchMethod, suitsPatches } from "./patches/method.ts";
import { suitsSteps } from "./patches/time/method.ts";
import { networkMethod, oneNetworkOptions } from "./pinn/method.ts";
import { checkProblem } from "./problem/check/check.ts";
import type { Model } from "./problem/model.ts";
import type { Problem } from "./problem/problem.ts";
import { delaysIn } from "./problem/rewrite/delays.ts";
import { storeProblem } from "./problem/store.ts";
import type { Progress } from "./solution/report.ts";
import { asMarched } from "./solution/run.ts";
import { runOf, type Solution } from "./solution/solution.ts";

/** The options of {@linkcode solve}. They override the problem's own `solver`. */
export interface SolveOptions extends SolverOptions {
  /** Called at the start of each block, and about ten times a second. In a notebook it replaces the progress bar. */
  onProgress?: (progress: Progress) => void;
  /** Called before any training, with each likely mistake that does not stop the solve. The report lists them too. */
  onWarning?: (warning: string) => void;
  /** Stops the solve within about a second. After a last `onCheckpoint`, it rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called, and awaited, with all that is solved so far: after each block, and every minute within a long one. */
  onCheckpoint?: (solution: Solution) => void | Promise<void>;
  /** A solution to go on from. The problem and options must be the same, but time may be marched further. */
  resume?: Solution;
  /** An earlier solution, from which the search for a steady one starts. It goes before the problem's own `guess`. */
  guess?: Solution;
}

/** Refuses what only steps in time can do, where something else would solve the problem. */
function checkStepped(model: Model, options: SolverOptions): void {
  const [delay] = delaysIn(model), key = model.events[0]?.key ?? delay?.key, [option] = oneNetworkOptions(options);
  if (key === undefined) return;
  const what = model.events.length === 0 ? "a delay" : model.events[0].index === undefined ? "delta in time" : "events";
  if (option) refuse(key, `one network cannot follow ${what}, and the option ${option} asks for one. Leave it out.`);
  if (isFitted(model)) refuse(key, `a fit to data cannot follow ${what}. Solve with the constants in where.`);
  if (!suitsSteps(model)) {
    refuse(
      key,
      `steps in time are needed for ${what}. They take no interface that moves, and up to three coordinates of space.`,
    );
  }
}

/** Patches where they apply and no option asks for one network. Options that cannot be obeyed are refused. */
export function planFor(model: Model, options: SolverOptions): Plan {
  const byPatches = oneNetworkOptions(options).length === 0 && suitsPatches(model, setBlocks(model, options));
  checkStepped(model, options);
  if (model.parts.length > 0 && !byPatches) {
    refuse(
      "parts",
      "only patches have seams, and this problem or its options ask for one network. Leave such options out.",
    );
  }
  return planOf(model, options, byPatches ? patchMethod(model, options) : networkMethod(model, options));
}

function checkHooks({ onProgress, onCheckpoint, onWarning, signal }: SolveOptions): void {
  for (const [name, hook] of Object.entries({ onProgress, onCheckpoint, onWarning })) {
    if (hook !== undefined && typeof hook !== "function") refuse(name, `it must be a function, not ${quote(hook)}.`);
  }
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    refuse("signal", `it must be an AbortSignal, such as an AbortController's signal, not ${quote(signal)}.`);
  }
}

/**
 * Solves a problem. Bad input rejects with an {@linkcode InputError} before any training. A solve that misses its
 * tolerance still resolves, with `report.converged` false and advice.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 *
 * const solution = await solve({
 *   domain: { x: [0, 1], t: [0, 1] },
 *   equations: "u_t = 0.1*u_xx",
 *   initial: "u = sin(pi*x)",
 *   boundary: { all: "u = 0" },
 * }, { tolerance: 1e-8 });
 * console.log(solution.report.estimate, solution.evaluate("u", { x: [0.25, 0.5], t: 1 }));
 * ```
 */
export async function solve(problem: Problem, options: SolveOptions = {}): Promise<Solution> {
  if (typeof options !== "object" || Array.isArray(options)) checkOptions(options);
  const { onProgress, signal, onCheckpoint, onWarning, resume, guess: earlierSolution, ...overrides } = options ?? {};
  checkHooks({ onProgress, onCheckpoint, onWarning, signal });
  const saved = resume && asMarched(runOf(resume));
  if (saved) problem = resumedProblem(saved, problem);
  const model = checkProblem(problem), given = mergeOptions(problem.solver, overrides);
  const resumed = saved ? resumedBlocks(saved, problem, model) : [];
  const plan = planFor(model, saved ? resumedOptions(saved, given) : given),
    { engine: name, threads, timeLimit } = plan.options;
  const guess = guessFor(model, plan, earlierSolution);
  const kernels = createEngine({ engine: name === "tfjs" ? "wasm" : name, threads });
  signal?.throwIfAborted();
  for (const warning of model.warnings) onWarning?.(warning);

  const bar = onProgress ? undefined : watchInNotebook(), earlier = saved?.report.seconds ?? 0;
  const clock = new Clock({
    earlier,
    timeLimit,
    signal,
    onProgress: onProgress ?? ((progress) => bar?.update(progress)),
  });
  using store = new FactorStore();
  const engine = { ...kernels, store, pause: (): Promise<void> => clock.pause() };
  try {
    return await new Session({ model, plan, engine, guess }, {
      problem: storeProblem(problem, model),
      clock,
      onCheckpoint,
    })
      .run(
        resumed,
      );
  } catch (error) {
    throw error instanceof OutOfMemory ? new InputError(error.message) : error;
  } finally {
    await bar?.finish();
  }
}
