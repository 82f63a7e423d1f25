/**
 * The runs that a suite's folder keeps. Each has a folder of its own, named by its problem and options and laid out as
 * `hlconc solve` does, so that any number of processes can work at once and a changed suite reuses what still applies.
 */
import { join } from "node:path";
import { writeAtomic } from "../files/atomic.ts";
import { exists } from "../files/folder.ts";
import { fileFailure } from "../files/failure.ts";
import type { Job, Row } from "./plan.ts";
import type { Entry, Result } from "./result.ts";

const FORMAT = 1;

/** The folder of a job's solution, relative to the suite's. */
export function runName({ solutionKey }: Job): string {
  return `kept/${solutionKey}`;
}

export function runPath(folder: string, job: Job): string {
  return join(folder, runName(job));
}

function resultPath(folder: string, job: Job): string {
  return join(runPath(folder, job), `result-${job.resultKey}.json`);
}

export async function keepResult(folder: string, job: Job, result: Result): Promise<void> {
  await writeAtomic(resultPath(folder, job), `${JSON.stringify({ format: FORMAT, label: job.label, result })}\n`);
}

/** What the folder holds for a job. A result that cannot be read is missing: its solution can give it again. */
export async function keptResult(folder: string, job: Job): Promise<Result> {
  const path = resultPath(folder, job);
  if (!await exists(path)) {
    const isBegun = await exists(join(runPath(folder, job), "checkpoint"));
    return { status: "missing", cause: isBegun ? "it has begun, and not ended" : "it has no result yet" };
  }
  const text = await Deno.readTextFile(path).catch((error: unknown) => {
    throw fileFailure(`read "${path}"`, error);
  });
  try {
    // JSON has turned every number that is not finite into null.
    const { format, result } = JSON.parse(text, (_, value) => value ?? NaN);
    const isWhole = result.status === "done" ? result.blocks.length > 0 && result.whole : result.status === "failed";
    if (format === FORMAT && isWhole) return result;
  } catch {
    // Not what `keepResult` wrote.
  }
  return { status: "missing", cause: "its result file is damaged" };
}

export async function entriesOf(folder: string, rows: readonly Row[]): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const row of rows) entries.push({ ...row, result: await keptResult(folder, row.job) });
  return entries;
}

/** The jobs that have no result, or failed last time. */
export async function pendingJobs(folder: string, jobs: readonly Job[]): Promise<Job[]> {
  const pending: Job[] = [];
  for (const job of jobs) if ((await keptResult(folder, job)).status !== "done") pending.push(job);
  return pending;
}
