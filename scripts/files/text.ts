import { Buffer } from "node:buffer";
import { InputError } from "../../lib/core/errors.ts";
import { fileFailure } from "./failure.ts";

/** How much of a text matters. */
export interface TextOptions {
  /** Whether every letter outside `#` comments does, so that a code page may not be guessed for it. */
  readonly exact?: boolean;
}

function refuseSize(path: string, limit: number, size?: number): never {
  const found = size === undefined ? "it is" : `it has ${size} bytes, which is`;
  throw new InputError(`Cannot read "${path}": ${found} more than the limit of ${limit} bytes for such a file.`);
}

/** Reads to the end, since a pipe does not know its size. */
async function readBytes(
  source: Pick<Deno.FsFile, "read">,
  path: string,
  limit: number,
  size = 0,
): Promise<Uint8Array> {
  if (size > limit) refuseSize(path, limit, size);
  let bytes = new Uint8Array(size + 2 ** 16), length = 0;
  for (let count; (count = await source.read(bytes.subarray(length, length + 2 ** 22))) !== null;) {
    length += count;
    if (length > limit) refuseSize(path, limit);
    if (length === bytes.length) bytes = Buffer.concat([bytes], 2 * length);
  }
  return bytes.subarray(0, length);
}

function utf16Order(bytes: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // With no mark, the high bytes of digits and Latin letters give it away: they are zero.
  const head = bytes.subarray(0, 4096), zeros = [0, 0];
  head.forEach((byte, i) => zeros[i % 2] += Number(byte === 0));
  if (Math.max(...zeros) <= head.length / 8) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** Code pages agree on digits, operators and English letters, so a wrong guess garbles only labels and comments. */
function decodeCodePage(bytes: Uint8Array, path: string, { exact }: TextOptions): string {
  const text = new TextDecoder("windows-1252").decode(bytes);
  const doubtful = (line: string): boolean => /[^\s -~²³×·“”]/.test(line.replace(/(?:^|\s)#.*/s, ""));
  const line = exact ? text.split(/\r*\n|\r/).findIndex(doubtful) + 1 : 0;
  if (line === 0) return text;
  throw new InputError(
    `Cannot read "${path}", line ${line}: its letters are in an unknown code page. Save it as UTF-8.`,
  );
}

function decodeBytes(bytes: Uint8Array, path: string, options: TextOptions): string {
  const order = utf16Order(bytes);
  if (order && bytes.length % 2) throw new InputError(`Cannot read "${path}": it is not text, or is UTF-16 cut short.`);
  if (order) return new TextDecoder(order).decode(bytes);
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return new TextDecoder().decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return decodeCodePage(bytes, path, options);
  }
}

/** The text in `bytes`, with no byte-order mark and with `\n` for every line end. `path` is for messages. */
export function decodeText(bytes: Uint8Array, path: string, options: TextOptions = {}): string {
  const magic = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  if (/^(504b0304|d0cf11e0|1f8b)/.test(magic)) {
    throw new InputError(`Cannot read "${path}": it is a workbook or an archive. Save it as CSV, or unpack it.`);
  }
  // Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
  const text = decodeBytes(bytes, path, options).replaceAll("\ufeff", "").replace(/\r+\n|\r/g, "\n");
  if (text.includes("\0")) throw new InputError(`Cannot read "${path}": it is not text. Save it as UTF-8 or UTF-16.`);
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

/** The text of a file of at most `limit` bytes, however it was encoded. The path `-` is standard input. */
export async function readText(path: string, limit: number, options: TextOptions = {}): Promise<string> {
  try {
    if (path === "-") return decodeText(await readBytes(Deno.stdin, path, limit), path, options);
    using file = await Deno.open(path);
    return decodeText(await readBytes(file, path, limit, (await file.stat()).size), path, options);
  } catch (error) {
    throw fileFailure(`read "${path}"`, error);
  }
}
