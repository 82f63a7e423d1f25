/** Times the last fit and the last estimate of each step, which a report does not tell apart from the earlier ones. */
import { PatchScheme } from "../../lib/patches/scheme.ts";

/** Seconds in the last round of each accepted step, summed. */
export interface LastRounds {
  /** With the refinement before it, which forms the new patches. */
  fit: number;
  /** With the error that earlier steps handed on. */
  estimate: number;
}

type Stage = "refine" | "solve" | "estimate" | "conclude";

/** Calls `done` with the seconds of every call of a method. One that is not asynchronous stays so. */
function watch(stage: Stage, done: (seconds: number) => void): void {
  const method = PatchScheme.prototype[stage];
  Reflect.set(PatchScheme.prototype, stage, function (this: PatchScheme, ...args: unknown[]): unknown {
    const began = performance.now(), end = (): void => done((performance.now() - began) / 1000);
    const result: unknown = Reflect.apply(method, this, args);
    if (result instanceof Promise) return result.finally(end);
    end();
    return result;
  });
}

/** Starts watching. The function that it returns gives the sums since its last call. */
export function watchRounds(): () => LastRounds {
  let sums: LastRounds = { fit: 0, estimate: 0 }, refining = 0, fit = 0, estimate = 0;
  watch("refine", (seconds) => refining = seconds);
  watch("solve", (seconds) => [fit, refining] = [refining + seconds, 0]);
  watch("estimate", (seconds) => estimate = seconds);
  watch("conclude", (seconds) => sums = { fit: sums.fit + fit, estimate: sums.estimate + estimate + seconds });
  return () => {
    const taken = sums;
    sums = { fit: 0, estimate: 0 };
    return taken;
  };
}
