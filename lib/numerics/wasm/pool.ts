/**
 * Runs a job's tasks on all threads. Tasks write to separate places and each is taken whole by whichever thread is
 * free, so the bits of a result do not depend on who ran what, and work starts before the workers have.
 */
import { Worker } from "node:worker_threads";
import { ROUTINES } from "./blas.ts";
import { matmulKernel } from "./matmul.ts";
import { Arena, memory } from "./memory.ts";
import { COMMANDS, type Program } from "./program.ts";
import { CONTROL, createRunner, serve, type Setup } from "./runner.ts";
import { SCRATCH } from "./wat.ts";

/** Tasks, stored where every thread can read them. It can be run any number of times. */
export interface Job {
  readonly address: number;
  readonly count: number;
  /** Doubles of scratch space that a task needs. */
  readonly scratch: number;
}

/** How jobs are run. */
export interface Threading {
  readonly threads: number;
  /** The address of the BLAS library's name, or 0 for WebAssembly alone. */
  readonly library: number;
}

/** No task takes more than a second or so. Silence is counted in waits, so that a suspended machine does not count. */
const WAIT_MS = 100, PATIENCE = 200;

const words = new Int32Array(memory.buffer);
/** Idle workers sleep, and do not keep the process alive. */
export const workers: Worker[] = [];
/** A worker takes about 100 ms to start, so none is until jobs that could have used one have taken this long without. */
const WORTH_WORKERS_MS = 40;
let aloneMs = 0;
let scratch = new Arena(), scratchThreads = 0, drain: (() => void) | undefined;

function setup(thread: number): Setup {
  const matmul = matmulKernel();
  return { memory, thread, control: CONTROL, commands: COMMANDS, matmul, scratchFlag: SCRATCH, routines: ROUTINES };
}

/** Start workers until there are this many threads. `run` does so by itself, once they are worth their start. */
export function startWorkers(threads: number): void {
  while (workers.length + 1 < threads) {
    const source = `const { workerData } = require("node:worker_threads");
      (${serve})(workerData, (${createRunner})(workerData));`;
    // Without `env`, a worker copies the environment, and Deno would ask for permission to read it.
    const worker = new Worker(source, { eval: true, env: {}, workerData: setup(workers.length + 1) });
    // `run` has already reported the failure by the time that this event arrives.
    worker.on("error", () => {});
    worker.unref();
    workers.push(worker);
  }
}

/** Store programs as a job: the offsets of the tasks, then their commands. A list of programs is one task. */
export function record(arena: Arena, tasks: readonly (Program | readonly Program[])[], scratch: number = 0): Job {
  const lists = tasks.map((task) => "words" in task ? [task.words] : task.map(({ words }) => words));
  const length = lists.reduce((sum, list) => list.reduce((sum, words) => sum + words.length, sum + 1), 1);
  const address = arena.reserve(length / 2), all = new Int32Array(memory.buffer, 8 * address, length);
  let at = all[0] = tasks.length + 1;
  lists.forEach((list, task) => {
    for (const words of list) all.set(words, (at += words.length) - words.length);
    all[task + 1] = at;
  });
  return { address, count: tasks.length, scratch };
}

function reserveScratch(size: number): void {
  if (size <= words[CONTROL.stride] && workers.length < scratchThreads) return;
  const stride = Math.max(Math.ceil(size / 8) * 8, words[CONTROL.stride]);
  scratch[Symbol.dispose]();
  scratch = new Arena();
  scratchThreads = 0;
  words[CONTROL.scratch] = scratch.allocate(stride * (workers.length + 1));
  words[CONTROL.stride] = stride;
  scratchThreads = workers.length + 1;
}

function awaitTasks(count: number): boolean {
  for (let spins = 0; spins < 200_000 && Atomics.load(words, CONTROL.done) < count; spins++);
  for (let done, silent = 0; (done = Atomics.load(words, CONTROL.done)) < count;) {
    silent = Atomics.wait(words, CONTROL.done, done, WAIT_MS) === "timed-out" ? silent + 1 : 0;
    if (silent > PATIENCE) return false;
  }
  return !Atomics.load(words, CONTROL.failed);
}

/** Run a job to its end. */
export function run(job: Job, { threads, library }: Threading): void {
  drain ??= createRunner(setup(0));
  const began = job.count > 1 && workers.length + 1 < threads ? performance.now() : undefined;
  if (began !== undefined && aloneMs >= WORTH_WORKERS_MS) startWorkers(threads);
  reserveScratch(job.scratch);
  words[CONTROL.tasks] = job.address;
  words[CONTROL.count] = job.count;
  words[CONTROL.threads] = job.count > 1 ? threads : 1;
  words[CONTROL.library] = library;
  words[CONTROL.failed] = words[CONTROL.done] = 0;
  Atomics.store(words, CONTROL.left, job.count);
  if (job.count > 1 && threads > 1) {
    Atomics.add(words, CONTROL.round, 1);
    Atomics.notify(words, CONTROL.round);
  }
  let cause: unknown, untaken = 0;
  try {
    drain();
  } catch (error) {
    cause = error;
    untaken = Atomics.exchange(words, CONTROL.left, 0);
  }
  if (began !== undefined) aloneMs += performance.now() - began;
  if (awaitTasks(job.count - untaken)) return;
  for (const worker of workers.splice(0)) worker.terminate();
  throw new Error("Cannot go on: a thread of the engine failed or died. Try again, or with one thread.", { cause });
}
