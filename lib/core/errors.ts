/** The error for a user's mistake, and the words that messages are made of. */
import levenshtein from "leven";

/**
 * A mistake in what the user gave: a problem, an option or a file. Its message names the place, the cause and the fix.
 *
 * @example
 * ```ts
 * import { InputError, solve } from "@hlconc/hlconc";
 *
 * try {
 *   await solve({ domain: { x: [1, 0] }, equations: "u_xx = 1", boundary: { all: "u = 0" } });
 * } catch (error) {
 *   if (!(error instanceof InputError)) throw error;
 *   console.log(error.message);
 * }
 * ```
 */
export class InputError extends Error {
  /** Always `"InputError"`. */
  override name = "InputError";
}

/** Throws the usual message for bad input. `key` is where it stands: `equations[1]`. */
export function refuse(key: string, cause: string): never {
  throw new InputError(`Cannot use ${key}: ${cause}`);
}

/** The same for an equation that has no value where a march starts. */
export function refuseAsUndefined(key: string): never {
  refuse(
    key,
    "it is NaN or infinite at the initial values. Look for a division by zero, or a root, power or logarithm of a negative number.",
  );
}

/** A value as a message shows it: short, and with no character that could steer a terminal. */
export function quote(value: unknown): string {
  if (typeof value === "string") {
    const text = JSON.stringify(value.length > 80 ? `${value.slice(0, 77)}...` : value);
    return text.replace(/[\p{Cc}\p{Cf}]/gu, "?");
  }
  if (Array.isArray(value)) {
    const items = value.slice(0, 6).map((item) => Array.isArray(item) ? "[...]" : quote(item));
    return `[${items.join(", ")}${value.length > 6 ? ", ..." : ""}]`;
  }
  if (typeof value === "function") return "a function";
  if (value === null || value === undefined) return "an empty value";
  return typeof value === "object" ? "a mapping" : String(value);
}

/** The key of a member: `where.nu`, `boundary["x = 0"]`, `equations[1]`. */
export function member(key: string, name: string | number): string {
  if (typeof name === "number" || !/^[\p{L}\p{N}_]{1,80}$/u.test(name)) return `${key}[${quote(name)}]`;
  return key === "" ? name : `${key}.${name}`;
}

/** `a, b and c`. */
export function listed(items: readonly string[], conjunction: string = "and"): string {
  if (items.length > 20) return `${items.slice(0, 20).join(", ")}, ...`;
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} ${conjunction} ${items.at(-1)}`;
}

/** `1 field`, `2,000 fields`, `3 patches`. */
export function counted(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${
    count === 1 ? "" : noun.endsWith("ch") ? "es" : "s"
  }`;
}

/** The candidate that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const letters = (text: string): string => [...text].sort().join("");
  const typed = word.toLowerCase();
  let best: string | undefined, least = Math.max(1, Math.floor(word.length * 0.4)) + 0.5;
  for (const candidate of candidates) {
    const known = candidate.toLowerCase();
    let cost = levenshtein(typed.slice(0, 100), known.slice(0, 100));
    // Two swapped letters, or a word cut short or drawn out, are one slip.
    if (cost === 2 && letters(typed) === letters(known)) cost = 1;
    if (Math.min(typed.length, known.length) > 3 && (known.startsWith(typed) || typed.startsWith(known))) {
      cost = Math.min(cost, 1.25);
    }
    if (cost < least && cost < Math.max(typed.length, known.length)) [best, least] = [candidate, cost];
  }
  return best;
}

/** `Did you mean "x"?`, or else the whole choice. */
export function suggest(word: string, candidates: readonly string[]): string {
  const best = nearest(word, candidates);
  return best === undefined ? `Choose from ${listed(candidates, "or")}.` : `Did you mean ${quote(best)}?`;
}
