/** Turns Ctrl-C and a polite `kill` into an abort, so that work can be saved first. */
import { note } from "./streams.ts";

const SIGNALS: readonly Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];
/** `deno task` and `npx` pass on a signal that the terminal has sent to us as well. */
const ECHO_MS = 1000;

/** Ignores a hangup. `nohup` alone would not do, since Deno raises a signal again that nothing listens to. */
export function outliveTerminal(): void {
  if (Deno.build.os === "windows") return;
  Deno.addSignalListener("SIGHUP", () => {});
  // An orderly shutdown drops the listener while the process still runs, and a hangup in that moment would kill it.
  addEventListener("unload", () => Deno.exit());
}

/** A signal that aborts at the first interruption. A later one ends the process at once. */
export function watchInterrupts(): Disposable & { readonly signal: AbortSignal } {
  const controller = new AbortController();
  let first: number | undefined;
  function interrupt(): void {
    first ??= performance.now();
    controller.abort();
    if (performance.now() - first < ECHO_MS) return;
    note("\nStopped at once. Add --resume to go on from what was saved.");
    Deno.exit(1);
  }
  for (const name of SIGNALS) Deno.addSignalListener(name, interrupt);
  return {
    signal: controller.signal,
    [Symbol.dispose]: (): void => SIGNALS.forEach((name) => Deno.removeSignalListener(name, interrupt)),
  };
}
