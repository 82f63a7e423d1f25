/** Runs one job, so that its time includes compiling the kernels and the process's peak memory is its own. */
import process from "node:process";
import { json } from "node:stream/consumers";
import { type Problem, Solution, solve, type SolverOptions } from "../../mod.ts";
import { print } from "../terminal/streams.ts";

export interface Solve {
  readonly problem: Problem;
  readonly options: SolverOptions;
}

/** A solve, perhaps after another that is not timed; or an evaluation of a saved solution in x and t. */
export type Job = Solve & { readonly warmUp?: Solve } | { readonly saved: unknown; readonly count: number };

export interface Cost {
  readonly seconds: number;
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

const work = await prepare(await json(Deno.stdin.readable) as Job);
const began = performance.now(), result = await work(), seconds = (performance.now() - began) / 1000;
await print(JSON.stringify({ seconds, peak: 1024 * peakKilobytes(), result }));
