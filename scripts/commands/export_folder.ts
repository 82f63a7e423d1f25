/** What each format of `hlconc export` is asked for, and whether its folder may be written. */
import { InputError } from "../../lib/core/errors.ts";
import type { SolverOptions } from "../../lib/core/options.ts";
import type { Solution } from "../../lib/solution/solution.ts";
import { exists, namesIn } from "../files/folder.ts";
import type { Flags } from "./flags.ts";

export interface Request {
  readonly solution: Solution;
  readonly flags: Flags;
  /** The absolute path of `--out`, or of its default. */
  readonly out: string;
  readonly options: Pick<SolverOptions, "tolerance" | "threads">;
}

export async function isFolder(path: string): Promise<boolean> {
  return await exists(path) && (await Deno.stat(path)).isDirectory;
}

/** The files of an earlier export in the folder. Without `--force`, there must be none. */
export async function checkFree(folder: string, flags: Flags, isOurs: (name: string) => boolean): Promise<string[]> {
  if (await exists(folder) && !await isFolder(folder)) {
    throw new InputError(`Cannot write to "${folder}": it is a file. Name a folder.`);
  }
  const taken = (await namesIn(folder)).filter(isOurs).sort();
  if (taken.length === 0 || flags.has("force")) return taken;
  throw new InputError(
    `Cannot write to "${folder}": it holds ${taken[0]} already. Add --force to replace it, or give another --out.`,
  );
}
