import { analyse } from "chardet";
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

/** The encoding is told from so many of a file's first bytes. */
const SAMPLE = 2 ** 16;
/** Code pages agree on digits, operators and English letters, so this one stands for all. A wrong guess garbles only labels. */
const CODE_PAGE = "windows-1252";

function encodingOf(bytes: Uint8Array): string {
  return analyse(bytes.subarray(0, SAMPLE)).find(({ name }) => /^UTF-(8|16)/.test(name))?.name ?? CODE_PAGE;
}

function refuseUnknownLetters(text: string, path: string): void {
  const line = text.split("\n").findIndex((own) => /[^\s -~²³×·“”]/.test(own.replace(/(?:^|\s)#.*/s, ""))) + 1;
  if (line === 0) return;
  throw new InputError(
    `Cannot read "${path}", line ${line}: its letters are in an unknown code page. Save it as UTF-8.`,
  );
}

/** The text in `bytes`, with no byte-order mark and with `\n` for every line end. `path` is for messages. */
export function decodeText(bytes: Uint8Array, path: string, options: TextOptions = {}): string {
  const magic = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  if (/^(504b0304|d0cf11e0|1f8b)/.test(magic)) {
    throw new InputError(`Cannot read "${path}": it is a workbook or an archive. Save it as CSV, or unpack it.`);
  }
  const encoding = encodingOf(bytes);
  // Joined files have marks in the middle, and DOS programs end a file with Ctrl-Z.
  const text = new TextDecoder(encoding).decode(bytes).replaceAll("\ufeff", "").replace(/\r+\n|\r/g, "\n");
  if (text.includes("\0")) throw new InputError(`Cannot read "${path}": it is not text. Save it as UTF-8 or UTF-16.`);
  const whole = text.endsWith("\x1a") ? text.slice(0, -1) : text;
  if (options.exact && encoding === CODE_PAGE) refuseUnknownLetters(whole, path);
  return whole;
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
