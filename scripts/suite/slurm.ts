/** Writes and submits Slurm job arrays, with one run for each task. */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, quote, refuse } from "../../lib/core/errors.ts";
import { writeAtomic } from "../files/atomic.ts";
import { writeBatch } from "./batch.ts";
import type { Job } from "./plan.ts";
import { type Request, shellWord, stemOf } from "./request.ts";

/** Slurm's default MaxArraySize allows the indices up to 1000. */
const MOST_TASKS = 1000;

/** One job array, ready for `sbatch` to be run in `batch`. */
export interface JobArray {
  readonly batch: string;
  readonly script: string;
  readonly tasks: number;
}

/** `time=8:00:00` or `--time=8:00:00`, as an argument of `sbatch`. */
export function sbatchOption(typed: string): string {
  const [, name, value = ""] = /^(?:--)?([a-z][a-z-]+)(=.+)?$/.exec(typed) ??
    refuse(`--sbatch ${quote(typed)}`, "write one long option of sbatch, as in --sbatch time=8:00:00.");
  if (name === "array" || name === "wrap") {
    refuse(`--sbatch ${quote(typed)}`, "the suite sets the array's tasks itself.");
  }
  return `--${name}${value}`;
}

async function sbatch(args: readonly string[], cwd?: string): Promise<string> {
  let output: Deno.CommandOutput;
  try {
    output = await new Deno.Command("sbatch", { args: [...args], cwd, stdin: "null" }).output();
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound
      ? "there is no sbatch on the PATH. Run this on a cluster's login node, or leave out --slurm to run here."
      : `sbatch does not start. ${(error as Error).message}`;
    refuse("--slurm", cause);
  }
  const [out, err] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes).trim());
  if (output.success) return out;
  throw new InputError(`Cannot submit to Slurm: ${err || out || `sbatch ended with status ${output.code}`}`);
}

/** Refuses to go on without `sbatch`, before anything is timed or written. */
export async function checkSbatch(): Promise<void> {
  await sbatch(["--version"]);
}

/** The user's text stands only in quoted words of the shell: Slurm's own lines have no dependable quoting. */
function scriptOf(name: string, batch: string, jobs: readonly Job[]): string {
  const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
  const deno = [Deno.execPath(), "run", "-RW", "--allow-ffi", "--allow-env", "--config", here("../../deno.json")];
  // Slurm reads these characters as a pattern even in the working folder's name, and then cannot open the log.
  const log = /[%\\]/.test(batch) ? '/dev/null\nexec >"task-$SLURM_ARRAY_TASK_ID.log" 2>&1' : "task-%a.log";
  return `#!/bin/sh
#SBATCH --job-name=hlconc-${name.replace(/[^\w.-]/g, "_")}
#SBATCH --array=0-${jobs.length - 1}
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=${Math.max(...jobs.map(({ options }) => options.threads ?? 1))}
#SBATCH --output=${log}
exec ${[...deno, here("./task.ts"), batch].map(shellWord).join(" ")} "$SLURM_ARRAY_TASK_ID"
`;
}

/** Writes as many arrays as the jobs need. */
export async function writeArrays(folder: string, request: Request, jobs: readonly Job[]): Promise<JobArray[]> {
  if (Deno.build.standalone) {
    refuse("--slurm", 'its tasks need Deno itself, and this is a compiled hlconc. Use "deno task suite".');
  }
  const arrays: JobArray[] = [];
  for (let start = 0; start < jobs.length; start += MOST_TASKS) {
    const some = jobs.slice(start, start + MOST_TASKS), batch = await writeBatch(folder, some);
    const script = join(batch, "job.sh");
    await writeAtomic(script, scriptOf(stemOf(request), batch, some));
    arrays.push({ batch, script, tasks: some.length });
  }
  return arrays;
}

/** Submits an array, and returns its job's number. */
export async function submit({ batch, script }: JobArray, options: readonly string[]): Promise<string> {
  return (await sbatch(["--parsable", ...options, script], batch)).split("\n").at(-1)!.split(";")[0];
}
