/** The end of a script that is not a subcommand. */
import { InputError } from "../../lib/core/errors.ts";
import { note } from "./streams.ts";

/** Exits with the status that `main` gives, or with 2 and a plain message on bad input. */
export async function runMain(main: (args: string[]) => Promise<number>): Promise<void> {
  try {
    Deno.exitCode = await main(Deno.args);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    note(error.message);
    Deno.exitCode = 2;
  }
}
