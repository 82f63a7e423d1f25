import { InputError } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { counted, quote } from "../core/wording.ts";
import { FUNCTIONS } from "./operations.ts";
import { NAME, plainText } from "./spelling.ts";

/** A word or sign of an expression. */
export interface Token {
  readonly kind: "number" | "name" | "operator" | "relation" | "(" | ")" | ",";
  readonly text: string;
  /** Its place in the source's text. */
  readonly at: number;
}

/** Text that is being read, and where it stands in the problem. */
export interface Source {
  readonly key: string;
  readonly text: string;
  readonly tokens: readonly Token[];
}

/** Throws a message that shows the text, with a caret under the character `at`. */
export function pointAt({ key, text }: Source, at: number, cause: string): never {
  const start = Math.max(0, at - 60), end = at + 40, lead = start > 0 ? "..." : "";
  const shown = lead + text.slice(start, end).replace(/\p{Cc}/gu, "?") + (end < text.length ? "..." : "");
  throw new InputError(`Cannot read ${key}: ${cause}\n  ${shown}\n  ${" ".repeat(lead.length + at - start)}^`);
}

const TOKEN = new RegExp(
  String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?<name>${NAME.source})` +
    String.raw`|(?<operator>\*\*|[-+*/^])|(?<relation>[<>=]=?)|\S`,
  "gu",
);

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/[[\]{}]/, "Use round brackets."],
  [/['′∂∇]/, "Write a derivative with a suffix, as in u_x or u_xx."],
  [/\|/, "Write abs(x) for an absolute value."],
  [/√/, "Write sqrt(x) for a root."],
  [/%/, "Write mod(a, b) for a remainder."],
  [/;/, "Write several equations as a list."],
  [/\./, "Write a function with no prefix, as in sin(x), and a CSV file as { table: name.csv }."],
  [/&/, 'Join inequalities with "and".'],
];

/** Splits text into tokens. */
export function tokenize(written: string, key: string): Source {
  if (written.length > LIMITS.characters) {
    throw new InputError(`Cannot read ${key}: it is longer than ${counted(LIMITS.characters, "character")}.`);
  }
  const tokens: Token[] = [], source = { key, text: plainText(written).trim(), tokens };
  for (const { 0: text, index: at, groups } of source.text.matchAll(TOKEN)) {
    const kind = (["number", "name", "operator", "relation"] as const).find((kind) => groups![kind] !== undefined);
    if (kind !== undefined) tokens.push({ kind, text, at });
    else if (text === "(" || text === ")" || text === ",") tokens.push({ kind: text, text, at });
    else {
      const advice = ADVICE.find(([sign]) => sign.test(text))?.[1] ?? "The operators are + - * / and ^.";
      pointAt(source, at, `${quote(text)} has no meaning in an expression. ${advice}`);
    }
  }
  return source;
}

/** Points at a bracket with no partner, or at a sign that cannot stand where it does among the brackets. */
export function checkBrackets(source: Source, tokens: readonly Token[]): void {
  const open: number[] = [], count = (bracket: string): number => tokens.filter(({ kind }) => kind === bracket).length;
  const isClosed = count("(") === count(")");
  tokens.forEach(({ kind, at }, i) => {
    if (kind === "(" && open.push(i) > LIMITS.nesting) {
      pointAt(source, at, `brackets are nested more than ${LIMITS.nesting} deep. Name some parts in where.`);
    }
    if (kind === ")" && open.pop() === undefined) pointAt(source, at, 'unbalanced bracket: this ")" was never opened.');
    if (kind === "relation" && open.length > 0 && tokens[i].text[0] !== "=" && isClosed) {
      pointAt(source, at, "a comparison has no value. For a step from 0 to 1 at x = a, write (1 + sign(x - a))/2.");
    }
    if (kind === "," && !["name", ")"].includes(tokens[(open.at(-1) ?? 0) - 1]?.kind)) {
      pointAt(source, at, "a comma only parts a function's arguments. Write 0.5 for a half, and equations as a list.");
    }
  });
  if (open.length > 0) pointAt(source, tokens[open.at(-1)!].at, 'unbalanced bracket: this "(" is never closed.');
}

/** What two values with no operator between them were likely meant to be. */
function adviceOnGap(tokens: readonly Token[], i: number): string {
  const [base, sign, before, { text }] = [tokens[i - 3], tokens[i - 2], tokens[i - 1], tokens[i]];
  if (before.kind === ")" && text.startsWith("_")) {
    return `only a name takes a suffix. Name the bracket q in where, and write q${text.slice(0, 5)}.`;
  }
  if (text === "(" && sign?.text === "^" && FUNCTIONS.includes(base?.text)) {
    return `a power follows the brackets. Write ${base.text}(…)^${before.text}.`;
  }
  return `an operator is missing. For a product, write ${quote(`${before.text}*${text}`)}.`;
}

/** Points at the first thing that keeps `tokens`, which end at the character `end`, from being one expression. */
export function checkSyntax(source: Source, tokens: readonly Token[], end: number): void {
  checkBrackets(source, tokens);
  let afterValue = false, signs = 0;
  tokens.forEach(({ kind, text, at }, i) => {
    const before = tokens[i - 1], startsValue = kind === "number" || kind === "name" || kind === "(";
    if (kind === "relation") pointAt(source, at, `${quote(text)} does not belong here. Give an expression alone.`);
    if (afterValue && startsValue && !(kind === "(" && before.kind === "name")) {
      pointAt(source, at, adviceOnGap(tokens, i));
    }
    signs = kind === "operator" ? signs + 1 : 0;
    if (!afterValue && !startsValue && (!"+-".includes(text) || signs > LIMITS.nesting)) {
      pointAt(source, at, `a value is missing before ${quote(text)}.`);
    }
    afterValue = kind === "number" || kind === "name" || kind === ")";
  });
  if (!afterValue) pointAt(source, end, "a value is missing here.");
}
