/** What the user asked a suite command for. A submission to Slurm keeps it, so that `--collect` need not repeat it. */
import { basename, extname } from "node:path";
import { OPTIONS, type SolverOptions } from "../../lib/core/options.ts";
import { SOLVER_FLAGS } from "../commands/flags.ts";
import { filterRows } from "./filter.ts";
import { checkFlags, planSuites, type Row } from "./plan.ts";
import { valueText } from "./settings.ts";
import { readSuites } from "./suite_file.ts";

export interface Request {
  /** A built-in suite's name, or a file's absolute path. */
  readonly source: string;
  readonly protocol: string;
  readonly filters: readonly string[];
  readonly options: SolverOptions;
}

/** The rows that were asked for, all checked. */
export async function rowsOf({ source, protocol, filters, options }: Request): Promise<Row[]> {
  const rows = filterRows(await planSuites(await readSuites(source, protocol), options), filters);
  checkFlags(rows, options);
  return rows;
}

/** How the names of its reports begin: `heat`, `heat-paper`. */
export function stemOf({ source, protocol }: Request): string {
  const name = basename(source, extname(source));
  return protocol === "default" ? name : `${name}-${protocol.replace(/[^\p{L}\p{N}_.-]/gu, "_")}`;
}

/** A word that a POSIX shell reads back as it is. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The command line that asks for it. */
export function commandOf({ source, protocol, filters, options }: Request): string {
  return [
    ...["hlconc", "suite", source],
    ...protocol === "default" ? [] : ["--protocol", protocol],
    ...filters.flatMap((filter) => ["--filter", filter]),
    ...OPTIONS.flatMap(({ name }, i) =>
      options[name] === undefined ? [] : [`--${SOLVER_FLAGS[i].name}`, valueText(options[name])]
    ),
  ].map(shellWord).join(" ");
}
