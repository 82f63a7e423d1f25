/** Makes one job's result, from as much as its folder already holds. */
import { join } from "node:path";
import { InputError, quote } from "../../lib/core/errors.ts";
import type { Solution } from "../../lib/solution/solution.ts";
import { solve, type SolveOptions } from "../../lib/solve.ts";
import { loadTensorFlow } from "../commands/tfjs_loader.ts";
import { CheckpointPacer } from "../files/checkpoint_pacer.ts";
import { namesIn } from "../files/folder.ts";
import { RunFolder } from "../files/run_folder.ts";
import { readRun, REPORT, SOLUTION } from "../files/solution_file.ts";
import { note } from "../terminal/streams.ts";
import { keepResult, runPath } from "./kept.ts";
import type { Job } from "./plan.ts";
import { type Result, resultOf } from "./result.ts";

type Watch = Pick<SolveOptions, "signal" | "onProgress">;

/** Loads the engine that a job needs, if it is not built in. */
export async function startEngine({ options }: Job): Promise<void> {
  if (options.engine === "tfjs") await loadTensorFlow();
}

async function solutionIn(run: RunFolder, job: Job, watch: Watch): Promise<Solution> {
  const saved = await readRun(run.path).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    note(`${error.message} The run starts afresh.`);
    return undefined;
  });
  if (saved && !await run.checkpoint.exists()) return saved;
  await startEngine(job);
  const pacer = new CheckpointPacer<Solution>((solution) => run.checkpoint.save(solution));
  const onCheckpoint = (solution: Solution): Promise<void> => pacer.offer(solution);
  const solution = await pacer.during(() =>
    solve(job.problem, { ...job.options, ...watch, resume: saved, onCheckpoint })
  );
  await run.finish(solution);
  return solution;
}

/** Runs a job and keeps its result. A failure is a result too; only an interruption leaves none. */
export async function runJob(folder: string, job: Job, watch: Watch = {}): Promise<Result> {
  await using run = await RunFolder.claim(runPath(folder, job));
  if (!run) return { status: "missing", cause: "another process is running it" };
  let result: Result;
  try {
    result = resultOf(await solutionIn(run, job, watch), job);
  } catch (error) {
    if (watch.signal?.aborted) return { status: "missing", cause: "it was interrupted" };
    result = { status: "failed", cause: error instanceof Error ? error.message : String(error) };
  }
  await keepResult(folder, job, result);
  return result;
}

/** Removes what is kept of a job, so that it is trained again. */
export async function forgetJob(folder: string, job: Job): Promise<void> {
  await using run = await RunFolder.claim(runPath(folder, job));
  if (!run) throw new InputError(`Cannot use --force: another process is running ${quote(job.label)}. Stop it first.`);
  for (const name of await namesIn(run.path)) {
    if ([SOLUTION, REPORT].includes(name) || /^result-\w+\.json$/.test(name)) await Deno.remove(join(run.path, name));
  }
  await run.checkpoint.remove();
}
