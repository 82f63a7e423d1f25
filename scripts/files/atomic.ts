import { basename, dirname, join } from "node:path";
import { fileFailure } from "./failure.ts";

type Piece = string | Uint8Array;

async function writePieces(path: string, pieces: Iterable<Piece> | AsyncIterable<Piece>): Promise<void> {
  using file = await Deno.open(path, { write: true, createNew: true });
  for await (const piece of pieces) {
    const bytes = typeof piece === "string" ? new TextEncoder().encode(piece) : piece;
    for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
  }
  await file.sync();
}

/** Makes a rename outlast a power cut, where the system and the permissions let a folder be opened. */
async function syncFolder(path: string): Promise<void> {
  if (Deno.permissions.querySync({ name: "read", path }).state !== "granted") return;
  using folder = await Deno.open(path);
  await folder.sync();
}

/**
 * Writes a file so that, whatever interrupts it, `path` holds either all of the old content or all of the new.
 * Missing folders are made. Content may come in pieces, which need not fit in memory together.
 */
export async function writeAtomic(
  path: string,
  content: Piece | Iterable<Piece> | AsyncIterable<Piece>,
): Promise<void> {
  const folder = dirname(path), temporary = join(folder, `.${basename(path)}.${crypto.randomUUID().slice(0, 8)}.tmp`);
  try {
    // Where a file stands in place of the folder, the next step gives the clearer cause.
    await Deno.mkdir(folder, { recursive: true }).catch((error: unknown) => {
      if (!(error instanceof Deno.errors.AlreadyExists)) throw error;
    });
    await writePieces(temporary, typeof content === "string" || content instanceof Uint8Array ? [content] : content);
    await Deno.rename(temporary, path);
  } catch (error) {
    await Deno.remove(temporary).catch(() => {});
    throw fileFailure(`write "${path}"`, error);
  }
  await syncFolder(folder).catch(() => {});
}

/** Whether a file's name is that of a temporary file which a killed `writeAtomic` left behind. */
export function isLeftover(name: string): boolean {
  return /^\..+\.[0-9a-f]{8}\.tmp$/.test(name);
}
