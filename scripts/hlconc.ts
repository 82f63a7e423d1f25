/** The command line. A subcommand is loaded only when it is run, so that none pays for another's dependencies. */
import manifest from "../deno.json" with { type: "json" };
import { InputError, quote, suggest } from "../lib/core/errors.ts";
import { outliveTerminal } from "./terminal/interrupt.ts";
import { note, print } from "./terminal/streams.ts";
import { tooOld } from "./terminal/version.ts";

interface Subcommand {
  readonly summary: string;
  readonly load: () => Promise<{ main(args: string[]): Promise<number> }>;
}

const COMMANDS: ReadonlyMap<string, Subcommand> = new Map([
  ["solve", { summary: "Solve a problem file or a built-in problem", load: () => import("./commands/solve.ts") }],
  ["eval", { summary: "Evaluate a solution at points or on a grid", load: () => import("./commands/eval.ts") }],
  ["plot", { summary: "Save figures of a solution", load: () => import("./commands/plot.ts") }],
  ["suite", { summary: "Run the paper's studies, or a sweep of your own", load: () => import("./commands/suite.ts") }],
  ["export", { summary: "Write a solution for TensorFlow.js or ParaView", load: () => import("./commands/export.ts") }],
]);

const HELP = `Usage: hlconc COMMAND [options]

Solves differential equations with hidden-layer concatenated PINNs and block time marching.

Commands:
${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(8)}${summary}`).join("\n")}

Start with "hlconc solve heat". "hlconc COMMAND --help" lists a command's options.
Exit status: 0 done, 2 bad input, 3 written but not converged, 1 anything else.`;

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === undefined) throw new InputError(HELP);
  if (name === "help" && args.length > 0) return await dispatch([args[0], "--help"]);
  if (["help", "--help", "-h"].includes(name)) await print(`${HELP}\n`);
  else if (["--version", "-V"].includes(name)) await print(`hlconc ${manifest.version}\n`);
  else {
    const command = COMMANDS.get(name), complaint = tooOld(Deno.version.deno);
    if (complaint) throw new Error(complaint);
    if (name === "solve" || name === "suite") outliveTerminal();
    if (command) return await (await command.load()).main(args);
    throw new InputError(`Cannot run ${quote(name)}: there is no such command. ${suggest(name, [...COMMANDS.keys()])}`);
  }
  return 0;
}

/** A failure that was foreseen says "Cannot …". Any other is a defect, and its trace is what a report of it needs. */
function explain(error: unknown): string {
  if (!(error instanceof Error)) return `Error: ${error}`;
  if (error instanceof InputError) return error.message;
  const foreseen = error.message.startsWith("Cannot ") && !(error instanceof TypeError);
  return foreseen || error instanceof Deno.errors.NotCapable ? error.message : error.stack ?? error.message;
}

try {
  Deno.exitCode = await dispatch(Deno.args);
} catch (error) {
  note(explain(error));
  Deno.exitCode = error instanceof InputError ? 2 : 1;
}
// All work has been awaited, and an orderly shutdown would add a twentieth to a small solve.
Deno.exit();
