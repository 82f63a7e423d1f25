/** `hlconc suite`. */
import { join } from "node:path";
import { counted, InputError, listed, refuse } from "../../lib/core/errors.ts";
import { BUILT_IN } from "../../lib/pinn/equations.ts";
import { printable } from "../../lib/solution/report.ts";
import { writeAtomic } from "../files/atomic.ts";
import { exists } from "../files/folder.ts";
import { userPath } from "../files/paths.ts";
import { keepRequest, lastRequest } from "../suite/batch.ts";
import { forecast, forecastText, roughly, timeStep } from "../suite/forecast.ts";
import { entriesOf, pendingJobs } from "../suite/kept.ts";
import { type Job, jobsOf, type Row } from "../suite/plan.ts";
import { reportCsv } from "../suite/report_csv.ts";
import { reportText } from "../suite/report_text.ts";
import { commandOf, type Request, rowsOf, shellWord, stemOf } from "../suite/request.ts";
import { forgetJob, runJob } from "../suite/run_job.ts";
import { checkSbatch, sbatchOption, submit, writeArrays } from "../suite/slurm.ts";
import { sourceOf } from "../suite/suite_file.ts";
import { watchInterrupts } from "../terminal/interrupt.ts";
import { startMeter } from "../terminal/progress.ts";
import { note, print } from "../terminal/streams.ts";
import { type Command, type Flags, parseFlags, SOLVER_FLAGS, solverOptions } from "./flags.ts";

const SUITES = listed([...BUILT_IN.keys(), "all", "a suite file"], "or");

const COMMAND: Command = {
  name: "suite",
  summary: `Runs SUITE: ${SUITES}. Prints its tables, and writes them as CSV and as an HTML report with figures. ` +
    "Finished runs are kept, so the same command goes on where it stopped. The solver's flags apply to every run.\n" +
    "Exit status: 0 every run has a result, 2 bad input, 3 written with failed or missing runs, 1 anything else.",
  operands: ["[SUITE]"],
  flags: [
    { name: "protocol", value: "NAME", description: "Which runs: default, or paper for those of the paper's tables" },
    {
      name: "filter",
      value: "TERMS",
      repeats: true,
      description: "Only some runs: a study's name, or settings such as points=1500,marching=basic",
    },
    { name: "out", value: "FOLDER", description: "Where runs are kept and reports written (default runs/suites)" },
    {
      name: "dry-run",
      description: "List the runs and their expected duration; with --slurm, write the job script too",
    },
    { name: "resume", description: "Go on from the runs that are kept, as is the default" },
    { name: "force", description: "Train the chosen runs again, even those that are kept" },
    { name: "slurm", description: "Submit the runs that have no result as a Slurm job array" },
    { name: "sbatch", value: "OPTION", repeats: true, description: "An option for sbatch, such as time=8:00:00" },
    { name: "collect", description: "Report what the folder holds and name the missing runs; train nothing" },
    ...SOLVER_FLAGS,
    { name: "quiet", description: "Show no progress" },
  ],
  examples: [
    "hlconc suite heat",
    "hlconc suite wave --protocol paper --filter points=2500 --iterations 500",
    "hlconc suite all --protocol paper --slurm --sbatch time=8:00:00",
    "hlconc suite --collect",
  ],
};

function checkCombination(flags: Flags): void {
  for (const other of ["slurm", "force", "dry-run"].filter((name) => flags.has("collect") && flags.has(name))) {
    refuse(`--collect with --${other}`, "--collect only reports what is there. Give them in separate commands.");
  }
  if (flags.has("resume") && flags.has("force")) {
    refuse("--resume with --force", "one keeps runs, and the other replaces them.");
  }
  if (flags.has("sbatch") && !flags.has("slurm")) refuse("--sbatch", "it needs --slurm.");
}

/** With `--collect` and no choice of runs, the request is the one that was last submitted. */
async function requestOf(flags: Flags, folder: string): Promise<Request> {
  const [typed] = flags.operands, options = solverOptions(flags), filters = flags.all("filter");
  const source = typed === undefined ? undefined : await sourceOf(typed);
  const chooses = flags.has("protocol") || filters.length > 0 || Object.keys(options).length > 0;
  const submitted = flags.has("collect") && !chooses && await lastRequest(folder, source);
  if (submitted) return submitted;
  if (source) return { source, protocol: flags.text("protocol") ?? "default", filters, options };
  const cause = flags.has("collect") && !chooses ? `nothing was submitted from "${folder}"` : "SUITE is missing";
  throw new InputError(`Cannot run suite: ${cause}. Name ${SUITES}.`);
}

async function listJobs(jobs: readonly Job[], pending: readonly Job[], seconds: Map<Job, number>): Promise<void> {
  const state = (job: Job): string =>
    !pending.includes(job) ? "kept" : seconds.has(job) ? roughly(seconds.get(job)!) : "to do";
  await print(jobs.map((job) => `${state(job).padEnd(12)}${printable(job.label)}\n`).join(""));
}

async function runHere(folder: string, jobs: readonly Job[], quiet: boolean): Promise<void> {
  using interrupts = watchInterrupts();
  const { signal } = interrupts;
  for (const [i, job] of jobs.entries()) {
    if (!quiet) note(`[${i + 1}/${jobs.length}] ${printable(job.label)}`);
    const meter = quiet ? undefined : await startMeter(), start = performance.now();
    // Most runs of a sweep end before there is any progress worth showing.
    const result = await runJob(folder, job, {
      signal,
      onProgress: (progress) => performance.now() - start > 3000 ? meter?.update(progress) : undefined,
    }).finally(meter?.close);
    if (signal.aborted) return note("Interrupted. The same command goes on from here.");
    if (result.status !== "done") note(`No result for ${printable(`${job.label}: ${result.cause}`)}`);
  }
}

async function runOnSlurm(folder: string, request: Request, jobs: readonly Job[], flags: Flags): Promise<void> {
  const options = flags.all("sbatch").map(sbatchOption);
  for (const array of await writeArrays(folder, request, jobs)) {
    if (flags.has("dry-run")) {
      const command = ["sbatch", ...options, "job.sh"].map(shellWord).join(" ");
      note(`Wrote "${array.script}". To submit it: cd ${shellWord(array.batch)} && ${command}`);
    } else {
      const id = await submit(array, options);
      await print(
        `Submitted job ${id} with ${counted(array.tasks, "task")}. Its script and logs are in "${array.batch}".\n`,
      );
    }
    await keepRequest(array.batch, request);
  }
  const out = flags.has("out") ? ` --out ${shellWord(folder)}` : "";
  note(
    `${jobs.length > 0 ? "When the tasks have ended" : "Nothing is left to submit. For the report"}: ${
      commandOf(request)
    } --collect${out}`,
  );
}

async function report(folder: string, request: Request, rows: readonly Row[]): Promise<number> {
  const entries = await entriesOf(folder, rows), stem = join(folder, stemOf(request));
  await print(reportText(entries));
  await writeAtomic(`${stem}.results.csv`, reportCsv(entries));
  const { reportHtml } = await import("../suite/report_html.ts");
  await writeAtomic(`${stem}.report.html`, await reportHtml(entries, { folder, command: commandOf(request) }));
  note(`Wrote "${stem}.report.html" and "${stem}.results.csv".`);
  const lacking = entries.filter(({ result }) => result.status !== "done");
  if (lacking.length === 0) return 0;
  note(`No result for ${lacking.length} of ${counted(entries.length, "run")}:`);
  for (const { job, result } of lacking) note(`  ${result.status}: ${printable(job.label)}`);
  note(`To try only those again, here or with --slurm: ${commandOf(request)} --out ${shellWord(folder)}`);
  return 3;
}

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  checkCombination(flags);
  flags.all("sbatch").forEach(sbatchOption);
  const folder = userPath(flags.text("out") ?? join("runs", "suites")), isDry = flags.has("dry-run");
  const request = await requestOf(flags, folder), rows = await rowsOf(request), jobs = jobsOf(rows);
  if (flags.has("collect")) {
    if (!await exists(folder)) refuse("--collect", `there is no folder "${folder}". Give the --out that the runs had.`);
    return await report(folder, request, rows);
  }
  if (flags.has("slurm") && !isDry) await checkSbatch();

  const pending = flags.has("force") ? jobs : await pendingJobs(folder, jobs);
  // A task has one core unless it is given more.
  const timed = (job: Job): Job => flags.has("slurm") ? { ...job, options: { threads: 1, ...job.options } } : job;
  const seconds = await forecast(pending, (job) => timeStep(timed(job)));
  if (pending.length > 0) note(forecastText([...seconds.values()], pending.length));
  const shared = rows.length > jobs.length ? ` (${jobs.length} distinct)` : "";
  note(`${counted(rows.length, "run")}${shared}: ${jobs.length - pending.length} kept, ${pending.length} to do.`);
  if (isDry) await listJobs(jobs, pending, seconds);
  for (const job of flags.has("force") && !isDry ? jobs : []) await forgetJob(folder, job);

  if (flags.has("slurm")) await runOnSlurm(folder, request, pending, flags);
  if (flags.has("slurm") || isDry) return 0;
  await runHere(folder, pending, flags.has("quiet"));
  return await report(folder, request, rows);
}
