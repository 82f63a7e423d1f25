import { dirname } from "node:path";
import { fileFailure } from "./failure.ts";

function isAbsence(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** Whether a path names a file or a folder. */
export async function exists(path: string): Promise<boolean> {
  try {
    await Deno.stat(path);
    return true;
  } catch (error) {
    if (isAbsence(error)) return false;
    throw fileFailure(`read "${path}"`, error);
  }
}

/** The folders of a path that do not exist, innermost first. On Windows even the root may not, and it is its own parent. */
export async function missingFolders(path: string, system = { exists, dirname }): Promise<string[]> {
  const missing: string[] = [];
  for (let folder = path; folder !== missing.at(-1) && !await system.exists(folder); folder = system.dirname(folder)) {
    missing.push(folder);
  }
  return missing;
}

/** The names in a folder; none if there is no such folder. */
export async function namesIn(folder: string): Promise<string[]> {
  try {
    return await Array.fromAsync(Deno.readDir(folder), ({ name }) => name);
  } catch (error) {
    if (isAbsence(error)) return [];
    throw fileFailure(`read "${folder}"`, error);
  }
}
