import { parse, type ParseOptions } from "@std/yaml";
import { InputError } from "../../lib/core/errors.ts";
import { LIMITS } from "../../lib/core/limits.ts";
import { excerpt } from "./failure.ts";
import { readText } from "./text.ts";

/** Refuses the file, at the first line that holds `piece` if there is one. */
type Refuse = (cause: string, piece?: string) => never;

const MOST_DEPTH = 50;

/** The parser's complaints that users meet most, and what to do about each. */
const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/duplicated/, "Give each key once; several equations or conditions go in a list under one key."],
  [/tab char/, "Indent with spaces."],
  [/escape|hexadecimal/, "Inside double quotes, write / or \\\\ for a backslash."],
  [/single document|more than 1 document/, "Remove the --- between them."],
  [
    /flow collection|end of the stream within/,
    "Look for an unclosed bracket or quote, or a missing comma, here or above.",
  ],
  [
    /indentation|block mapping|key node|separator/,
    "Line up the keys, put a space after each colon, and quote text that holds one.",
  ],
];

function openBrackets(piece: unknown): number {
  return typeof piece === "string" ? piece.split("(").length - piece.split(")").length : 0;
}

/** Inside `{ }` and `[ ]` every unquoted comma ends an entry, which YAML accepts without a word. */
function checkCommas(node: object, text: string, refuse: Refuse): void {
  const pieces: unknown[] = Array.isArray(node) ? node : Object.entries(node).flat();
  const cut = pieces.find((piece) => openBrackets(piece) > 0 && pieces.some((other) => openBrackets(other) < 0));
  if (typeof cut === "string" && text.includes(`${cut},`)) {
    refuse(
      `inside { } or [ ], a comma cuts the expression after ${excerpt(cut)}. Put the whole expression in quotes`,
      `${cut},`,
    );
  }
  if (Array.isArray(node)) return;
  for (const [key, value] of Object.entries(node)) {
    if (value !== null) continue;
    if (key.includes(":")) refuse(`${excerpt(key)} needs a space after its colon`, key);
    const [number] = /^\d/.test(key) && /(?<=: +)[-+]?\d+,\d+/.exec(text) || [];
    if (number) refuse(`inside { }, a comma cuts ${excerpt(number)} in two. Write a decimal point`, number);
  }
}

/** Walks the document as its readers will, counting what an alias stands for each time that it is used. */
function checkDocument(document: unknown, text: string, refuse: Refuse): void {
  const seen = new Set<object>();
  let size = 0;
  (function visit(node: unknown, depth: number): void {
    size += typeof node === "string" ? node.length + 1 : 1;
    if (size > text.length + LIMITS.characters) {
      refuse(`its aliases add more than the limit of ${LIMITS.characters} values and characters`);
    }
    if (typeof node !== "object" || node === null) return;
    if (node instanceof Date) {
      const day = node.toISOString().slice(0, 10);
      refuse(`YAML reads ${day} as a date. Put it in quotes`, day);
    }
    if (depth > MOST_DEPTH) refuse(`it is nested deeper than the limit of ${MOST_DEPTH}, or an alias contains itself`);
    if (!seen.has(node)) checkCommas(node, text, refuse);
    seen.add(node);
    for (const child of Object.values(node)) visit(child, depth + 1);
  })(document, 0);
}

function tryParse(text: string, options: ParseOptions = {}): unknown {
  try {
    return parse(text, options);
  } catch {
    return null;
  }
}

/** Some parsers take a tab for no indentation at all. A file is refused if it means something else with spaces there. */
function checkTabs(document: unknown, text: string, refuse: Refuse): void {
  const [line] = /^ *\t\s*[^\s#].*/m.exec(text) ?? [];
  if (line === undefined) return;
  const spaced = tryParse(text.replace(/^[ \t]+/gm, (indent) => indent.replaceAll("\t", " ".repeat(8))));
  checkDocument(spaced, text, refuse);
  const [own, other] = [document, spaced].map((value) => JSON.stringify(value).replace(/\\t|\s/g, ""));
  if (own !== other) refuse("a tab is no indentation. Indent with spaces", line);
}

/** Some parsers read 010 as eight. `written` is the same document with every value as its text. */
function inDecimal(node: unknown, written: unknown): unknown {
  if (typeof node === "number") return typeof written === "string" && /^[-+]?0\d+$/.test(written) ? +written : node;
  if (typeof node !== "object" || typeof written !== "object" || !node || !written) return node;
  const mended = Object.entries(node).map(([key, value]) => [key, inDecimal(value, Reflect.get(written, key))]);
  return Array.isArray(node) ? mended.map(([, value]) => value) : Object.fromEntries(mended);
}

/** Undoes what web pages and word processors do to pasted text, and empties the `//` comments of JSON. */
function tidy(text: string): string {
  const spaced = text.replace(/[\u00a0\u2002-\u200a\u202f\u3000]/g, " ").replace(/[\u200b\u2060]/g, "");
  const quoted = spaced.includes('"') ? spaced : spaced.replace(/[“”„]/g, '"');
  return quoted.replace(/^(?:```\w*|[ \t]*\/\/ .*)$/gm, "").replace(/\n---\s*$/, "\n");
}

/** As `readYaml`, for text that has been read already. `path` is for messages. */
export function parseYaml(source: string, path: string): unknown {
  const text = tidy(source);
  const refuse: Refuse = (cause, piece) => {
    const at = piece === undefined ? -1 : text.indexOf(piece);
    throw new InputError(
      `Cannot read "${path}"${at < 0 ? "" : `, line ${text.slice(0, at).split("\n").length}`}: ${cause}.`,
    );
  };
  let document: unknown;
  try {
    document = parse(text);
  } catch (error) {
    if (error instanceof RangeError) refuse(`it is nested deeper than the limit of ${MOST_DEPTH}`);
    if (!(error instanceof SyntaxError)) throw error;
    // Two expressions cut at their commas can leave the same stump twice, as a key.
    if (/duplicated/.test(error.message)) checkDocument(tryParse(text, { allowDuplicateKeys: true }), text, refuse);
    const [, reason = error.message, line] = /^(?:Cannot [a-z ]+: )?(.*?) at line (\d+), column/s.exec(error.message) ??
      [];
    const shown = text.split("\n")[Number(line) - 1]?.trim();
    const advice = ADVICE.find(([pattern]) => pattern.test(reason))?.[1] ?? "Correct it, or put the value in quotes.";
    throw new InputError(
      `Cannot read "${path}"${line ? `, line ${line}` : ""}: ${reason}${
        shown ? ` in ${excerpt(shown)}` : ""
      }. ${advice}`,
    );
  }
  if (document === null || document === undefined) refuse("it is empty");
  checkDocument(document, text, refuse);
  checkTabs(document, text, refuse);
  return /\b0\d/.test(text) ? inDecimal(document, tryParse(text, { schema: "failsafe" })) : document;
}

/** The content of a YAML or JSON file. */
export async function readYaml(path: string): Promise<unknown> {
  return parseYaml(await readText(path, LIMITS.problemBytes, { exact: true }), path);
}
