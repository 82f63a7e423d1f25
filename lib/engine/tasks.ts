/** Many small programs as jobs: bundled so that each thread's share is worth waking it for. */
import type { Engine } from "./engine.ts";
import { Arena } from "./memory.ts";
import { type Job, record, run } from "./pool.ts";
import type { Program } from "./program.ts";

/** A program that writes to places of its own, with its cost in operations and the scratch space that it needs. */
export interface Task {
  readonly program: Program;
  readonly work: number;
  readonly scratch: number;
}

/** Operations that take about as long as waking a thread, and as the gap between two pauses. */
const LEAST = 4e5, MOST = 2e9;

export const workOf = (tasks: readonly Task[]): number => tasks.reduce((sum, { work }) => sum + work, 0);

/** What it takes to run these parts of one program, which use the same scratch space in turn. */
export const together = (parts: readonly Omit<Task, "program">[]): Omit<Task, "program"> => ({
  work: parts.reduce((sum, { work }) => sum + work, 0),
  scratch: parts.reduce((most, { scratch }) => Math.max(most, scratch), 0),
});

/** The tasks as one job. Their results do not depend on how they are bundled. */
export function jobOf(arena: Arena, tasks: readonly Task[]): Job {
  const share = Math.max(LEAST, workOf(tasks) / 32), bundles: { programs: Program[]; work: number }[] = [];
  let scratch = 0;
  for (const task of tasks) {
    if (!(bundles.length > 0 && bundles.at(-1)!.work + task.work < 2 * share)) {
      bundles.push({ programs: [], work: 0 });
    }
    const bundle = bundles.at(-1)!;
    bundle.programs.push(task.program);
    bundle.work += task.work;
    scratch = Math.max(scratch, task.scratch);
  }
  return record(arena, bundles.sort((a, b) => b.work - a.work).map(({ programs }) => programs), scratch);
}

/** Runs tasks once, with pauses. Returns their work, with that of any which were spared and have no program. */
export async function runTasks(engine: Engine, all: readonly Task[]): Promise<number> {
  const tasks = all.filter(({ program }) => program.words.length > 0);
  for (let start = 0, end = 0; start < tasks.length; start = end) {
    for (let work = 0; end < tasks.length && (work < MOST || end - start < engine.threads); end++) {
      work += tasks[end].work;
    }
    {
      using arena = new Arena();
      run(jobOf(arena, tasks.slice(start, end)), engine);
    }
    await engine.pause();
  }
  return workOf(all);
}
