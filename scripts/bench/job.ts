/** Runs one job, so that its time includes compiling the kernels and the process's peak memory is its own. */
import process from "node:process";
import { json } from "node:stream/consumers";
import { type Problem, Solution, solve, type SolverOptions } from "../../mod.ts";
import { type LastRounds, watchRounds } from "./rounds.ts";
import { print } from "../terminal/streams.ts";

export interface Solve {
  readonly problem: Problem;
  readonly options: SolverOptions;
}

/** `warmUp` comes first and is not timed. The work is then done `repeats` times. */
export interface Timing {
  readonly warmUp?: Solve;
  readonly repeats?: number;
}

/** A solve, or an evaluation of a saved solution in x and t. */
export type Job = Timing & (Solve | { readonly saved: unknown; readonly count: number });

export interface Cost {
  /** Of the fastest of the repeats, and of the first. */
  readonly seconds: number;
  readonly first: number;
  /** Of the last of the repeats. */
  readonly rounds: LastRounds;
  /** The most bytes that the process has held. */
  readonly peak: number;
}

async function prepare(job: Job): Promise<() => unknown> {
  if ("problem" in job) {
    if (job.warmUp) await solve(job.warmUp.problem, job.warmUp.options);
    return () => solve(job.problem, job.options);
  }
  const solution = Solution.fromJSON(job.saved), { networks } = solution;
  const [x, t] = networks[0].inputs.map(({ low }, axis) => {
    const length = networks.at(-1)!.inputs[axis].high - low;
    return new Float64Array(job.count).map(() => low + length * Math.random());
  });
  return () => void solution.evaluate("u", { x, t });
}

/** On Linux, `maxRSS` starts from the parent's size. */
function peakKilobytes(): number {
  if (Deno.build.os !== "linux") return process.resourceUsage().maxRSS;
  return Number(/^VmHWM:\s*(\d+)/m.exec(Deno.readTextFileSync("/proc/self/status"))![1]);
}

const job = await json(Deno.stdin.readable) as Job, work = await prepare(job), takeRounds = watchRounds();
const times: number[] = [];
let result: unknown, rounds!: LastRounds;
while (times.length < (job.repeats ?? 1)) {
  const began = performance.now();
  result = await work();
  times.push((performance.now() - began) / 1000);
  rounds = takeRounds();
}
const cost: Cost = { seconds: Math.min(...times), first: times[0], rounds, peak: 1024 * peakKilobytes() };
await print(JSON.stringify({ ...cost, result }));
