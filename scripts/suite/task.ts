/** One task of a Slurm job array: `task.ts FOLDER INDEX`. At Slurm's time limit it saves what it has. */
import { watchInterrupts } from "../terminal/interrupt.ts";
import { lineMeter } from "../terminal/progress.ts";
import { note } from "../terminal/streams.ts";
import { readTask } from "./batch.ts";
import { keptResult } from "./kept.ts";
import { runJob } from "./run_job.ts";

const { job, folder } = await readTask(Deno.args[0], Number(Deno.args[1]));
// Left to itself, the solver would take every core of the node.
const threads = job.options.threads ?? (Number(Deno.env.get("SLURM_CPUS_PER_TASK")) || 1);
using interrupts = watchInterrupts();
note(job.label);
let result = await keptResult(folder, job);
if (result.status !== "done") {
  const watch = { signal: interrupts.signal, onProgress: lineMeter().update };
  result = await runJob(folder, { ...job, options: { ...job.options, threads } }, watch);
}
note(result.status === "done" ? "Done." : `No result: ${result.cause}`);
Deno.exitCode = result.status === "done" ? 0 : 1;
