/** The folder that a solve writes to, held against other solves for as long as this one lives. */
import { join } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { LIMITS } from "../../lib/core/limits.ts";
import type { Solution } from "../../lib/solution/solution.ts";
import { isLeftover } from "./atomic.ts";
import { Checkpoint } from "./checkpoint.ts";
import { fileFailure } from "./failure.ts";
import { exists, missingFolders, namesIn } from "./folder.ts";
import { REPORT, SOLUTION, writeSolution } from "./solution_file.ts";

const LOCK = ".hlconc.lock";

/** Makes a folder, and returns those that were missing, innermost first. */
async function makeFolders(path: string): Promise<string[]> {
  const missing = await missingFolders(path);
  if (missing.length > 0) await Deno.mkdir(path, { recursive: true });
  return missing;
}

/** The system holds the lock, and drops it when the process ends in any way, so it is never stale. */
async function lock(path: string): Promise<Deno.FsFile | undefined> {
  const file = await Deno.open(path, { write: true, create: true });
  // Some network file systems have no locks.
  const held = await file.tryLock(true).catch(() => true);
  // A solve that was just ending may have removed the file between our opening and our locking it.
  if (held && (await Deno.stat(path).catch(() => undefined))?.ino === (await file.stat()).ino) return file;
  file.close();
}

/** A folder that this process alone may write a run to. */
export class RunFolder implements AsyncDisposable {
  readonly checkpoint: Checkpoint;
  readonly #lock: Deno.FsFile;
  readonly #made: readonly string[];

  private constructor(readonly path: string, held: Deno.FsFile, made: readonly string[]) {
    this.checkpoint = new Checkpoint(path);
    this.#lock = held;
    this.#made = made;
  }

  /** Takes a folder, which also proves before any training that it can be written. Undefined if a solve has it. */
  static async claim(path: string): Promise<RunFolder | undefined> {
    try {
      if (await exists(path) && !(await Deno.stat(path)).isDirectory) {
        throw new InputError(`Cannot write to "${path}": it is a file. Name a folder.`);
      }
      const made = await makeFolders(path), held = await lock(join(path, LOCK));
      return held && new RunFolder(path, held, made);
    } catch (error) {
      throw fileFailure(`write to "${path}"`, error);
    }
  }

  /** Whether a solve has left something here. */
  async isUsed(): Promise<boolean> {
    return (await namesIn(this.path)).some((name) => name === SOLUTION || name === REPORT) || this.checkpoint.exists();
  }

  /** Writes the result. The checkpoint goes only once that is whole on the disk, and small enough to be read back. */
  async finish(solution: Solution): Promise<void> {
    await this.#sweep();
    await writeSolution(this.path, solution);
    if ((await Deno.stat(join(this.path, SOLUTION))).size <= LIMITS.fileBytes) await this.checkpoint.remove();
    else await this.checkpoint.save(solution);
  }

  /** Removes what killed solves left half written, which may be what fills the disk. */
  async #sweep(): Promise<void> {
    for (const name of await namesIn(this.path)) {
      const ours = isLeftover(name) && [SOLUTION, REPORT].some((file) => name.startsWith(`.${file}.`));
      if (ours) await Deno.remove(join(this.path, name)).catch(() => {});
    }
  }

  /** Gives the folder up. One that was made for nothing is removed again. */
  async [Symbol.asyncDispose](): Promise<void> {
    await Deno.remove(join(this.path, LOCK)).catch(() => {});
    this.#lock.close();
    for (const folder of this.#made) await Deno.remove(folder).catch(() => {});
  }
}
