/** `solution.json` and `report.json` in a run's folder. */
import { basename, dirname, join } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { LIMITS } from "../../lib/core/limits.ts";
import { savedText } from "../../lib/solution/saved/write.ts";
import { runOf, Solution } from "../../lib/solution/solution.ts";
import { writeAtomic } from "./atomic.ts";
import { Checkpoint } from "./checkpoint.ts";
import { exists } from "./folder.ts";
import { userPath } from "./paths.ts";
import { readText } from "./text.ts";

export const SOLUTION = "solution.json", REPORT = "report.json";

/** The library does not know where its text came from, so the path is put into its message here. */
async function naming(path: string, open: () => Promise<Solution>): Promise<Solution> {
  try {
    return await open();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message.replace(/^Cannot open the solution/, () => `Cannot open "${path}"`));
  }
}

function readFile(path: string): Promise<Solution> {
  return naming(path, async () => Solution.fromJSON(await readText(path, LIMITS.fileBytes)));
}

/** The newest state in a run's folder, if any. A checkpoint is removed once it is older than `solution.json`. */
export async function readRun(folder: string): Promise<Solution | undefined> {
  const checkpoint = new Checkpoint(folder), file = join(folder, SOLUTION);
  if (await checkpoint.exists()) return await naming(checkpoint.path, () => checkpoint.read());
  return await exists(file) ? await readFile(file) : undefined;
}

/** The solution in a file or in a run's folder, by its path as the user typed it. */
export async function readSolution(typed: string): Promise<Solution> {
  if (typed === "-") return await readFile(typed);
  const path = userPath(typed), folder = dirname(path);
  if (await exists(path)) {
    if (!(await Deno.stat(path)).isDirectory) return await readFile(path);
    return await readRun(path) ?? await readFile(join(path, SOLUTION));
  }
  if (basename(path) !== SOLUTION || !await new Checkpoint(folder).exists()) return await readFile(path);
  throw new InputError(
    `Cannot read "${path}": that solve has not ended. Finish it with --resume, or name the folder "${folder}" to use the blocks that are saved.`,
  );
}

/** Writes `solution.json` and `report.json` into a folder. */
export async function writeSolution(folder: string, solution: Solution): Promise<void> {
  await writeAtomic(join(folder, SOLUTION), savedText(runOf(solution)));
  await writeAtomic(join(folder, REPORT), `${JSON.stringify(solution.report, null, 2)}\n`);
}
