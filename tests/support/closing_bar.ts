/** Draws a bar, and waits for its terminal to close at the worst moment: as that is `opened` or `measured`. */
import process from "node:process";
import { WriteStream } from "node:tty";
import { outliveTerminal } from "../../scripts/terminal/interrupt.ts";
import { startMeter } from "../../scripts/terminal/progress.ts";
import { note } from "../../scripts/terminal/streams.ts";

const onceClosed = <T>(act: () => T) => () => {
  note("now");
  while (Deno.stderr.isTerminal());
  return act();
};

outliveTerminal();
if (Deno.args[0] === "opened") Object.defineProperty(process, "stderr", { get: onceClosed(() => new WriteStream(2)) });
else Object.defineProperty(Deno, "consoleSize", { value: onceClosed(Deno.consoleSize) });
const meter = await startMeter();
meter.update({ fraction: 0.5, seconds: 1, block: 1, method: "least-squares", iteration: 0 });
meter.close();
