/** Jobs, each in a process of its own. */
import { fileURLToPath } from "node:url";
import { type Problem, type Report, Solution, type SolverOptions } from "../../mod.ts";
import type { Cost, Job, Solve, Timing } from "./job.ts";
import { type Settings, THREADS } from "./section.ts";

const near = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export async function runApart(job: Job): Promise<Cost & { result: unknown }> {
  const args = ["run", "-qA", "--config", near("../../deno.json"), near("job.ts")];
  const child = new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn();
  await new Blob([JSON.stringify(job)]).stream().pipeTo(child.stdin);
  const { success, stdout } = await child.output();
  if (!success) throw new Error("Cannot go on: a job failed, for the reason above.");
  return JSON.parse(new TextDecoder().decode(stdout));
}

/** A solve under the run's settings. A smoke run cuts it short. */
export function solveOf({ engine, quick }: Settings, problem: Problem, options: SolverOptions = {}): Solve {
  return { problem, options: { engine, threads: THREADS, ...quick && { timeLimit: 3 }, ...options } };
}

export async function solveApart(solve: Solve, timing: Timing = {}): Promise<Cost & { solution: Solution }> {
  const { result, ...cost } = await runApart({ ...solve, ...timing });
  return { ...cost, solution: Solution.fromJSON(result) };
}

/** The patches in all blocks. */
export function patchesOf({ blocks }: Report): number {
  return blocks.reduce((sum, { patches = 0 }) => sum + patches, 0);
}
