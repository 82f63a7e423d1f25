/** Writes several files of one folder, so that either all are there or nothing has changed. */
import { dirname, join } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { fileFailure } from "../files/failure.ts";
import { exists } from "../files/folder.ts";
import { note } from "../terminal/streams.ts";

export interface NamedContent {
  readonly name: string;
  readonly content: string | Uint8Array;
}

const SIGNALS: readonly Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];

/** The folders that must be made for this one to exist, from the innermost. */
async function missingFolders(folder: string): Promise<string[]> {
  return await exists(folder) ? [] : [folder, ...await missingFolders(dirname(folder))];
}

function isThere(path: string): boolean {
  try {
    if (!Deno.lstatSync(path).isDirectory) return true;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
  throw new InputError(`Cannot write "${path}": it is a folder. Give another --out.`);
}

/** Old files leave in reverse and new ones come in order, so that the last, an index, never names what is not its own. */
function swap(folder: string, stage: string, names: readonly string[], stale: readonly string[]): void {
  const old = [...new Set([...stale, ...names])].reverse().filter((name) => isThere(join(folder, name)));
  const moves = [
    ...old.map((name, i) => [join(folder, name), join(stage, `old-${i}`)]),
    ...names.map((name, i) => [join(stage, `new-${i}`), join(folder, name)]),
  ];
  let done = 0;
  try {
    for (; done < moves.length; done++) Deno.renameSync(moves[done][0], moves[done][1]);
  } catch (error) {
    for (const [from, to] of moves.slice(0, done).reverse()) Deno.renameSync(to, from);
    throw error;
  }
}

/**
 * Files are written to a hidden folder as they come, and moved into place together. Those named in `stale` go then.
 * A failure or Ctrl-C removes the hidden folder, and any folder that was made for it.
 */
export async function writeTogether(
  folder: string,
  files: Iterable<NamedContent>,
  stale: readonly string[] = [],
): Promise<void> {
  const made = await missingFolders(folder), stage = join(folder, `.hlconc.${crypto.randomUUID().slice(0, 8)}.tmp`);
  function clear(): void {
    // Only the stage is removed with its content. The others go if they are empty.
    for (const path of [stage, ...made]) {
      try {
        Deno.removeSync(path, { recursive: path === stage });
      } catch { /* It was never made, or it holds the result. */ }
    }
  }
  function interrupt(): void {
    clear();
    note("Stopped. Nothing was written.");
    Deno.exit(1);
  }
  for (const signal of SIGNALS) Deno.addSignalListener(signal, interrupt);
  const names: string[] = [];
  const failing = (path: string) => (error: unknown): never => {
    throw fileFailure(`write "${path}"`, error);
  };
  try {
    await Deno.mkdir(stage, { recursive: true }).catch(failing(folder));
    for (const { name, content } of files) {
      const path = join(stage, `new-${names.push(name) - 1}`);
      await write(path, content).catch(failing(join(folder, name)));
    }
    try {
      swap(folder, stage, names, stale);
    } catch (error) {
      failing(folder)(error);
    }
  } finally {
    clear();
    for (const signal of SIGNALS) Deno.removeSignalListener(signal, interrupt);
  }
}

async function write(path: string, content: NamedContent["content"]): Promise<void> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  using file = await Deno.open(path, { write: true, createNew: true });
  for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
  await file.sync();
}
