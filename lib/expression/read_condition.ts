/** Reads comparisons, their chains, and `and`, `or` and `not`. */
import { quote } from "../core/wording.ts";
import { sub } from "./build.ts";
import type { Condition } from "./conditions.ts";
import { after, fail, known, type Reader, scalar, type Span, split, textOf } from "./phrase.ts";

function isNot(reader: Reader, index: number): boolean {
  return reader.source.tokens[index]?.text === "not" && known(reader, "not") === undefined;
}

/** A word joins two conditions only where it follows a value, so a user may have a name `or` as well. */
function joinedBy(reader: Reader, span: Span, word: string): Span[] {
  let afterValue = false;
  return split(reader, span, (i) => {
    const { kind, text } = reader.source.tokens[i], joins = afterValue && (text === "and" || text === "or");
    afterValue = !joins && kind !== "operator" && kind !== "relation" && !isNot(reader, i);
    return joins && text === word;
  });
}

function readChain(reader: Reader, span: Span): Condition {
  const { tokens } = reader.source, [start, end] = span;
  const spans = split(reader, span, (i) => tokens[i].kind === "relation");
  if (start === end) fail(reader, start, "a condition is missing here.");
  if (spans.length === 1 && tokens[start].kind === "(" && after(reader, start) === end) {
    return readCondition(reader, [start + 1, end - 1]);
  }
  const equals = spans.slice(1).find(([first]) => tokens[first - 1].text[0] === "=");
  if (spans.length === 1 || equals) {
    const cause = `${quote(textOf(reader, span))} is no inequality. Compare two expressions with <, <=, > or >=.`;
    fail(reader, equals ? equals[0] - 1 : start, cause);
  }
  const sides = spans.map((side) => scalar(reader, reader.value(side), side[0]));
  const parts = spans.slice(1).map(([first], i): Condition => {
    const sign = tokens[first - 1].text, [low, high] = sign[0] === "<" ? [i, i + 1] : [i + 1, i];
    return { kind: "below", level: sub(sides[low], sides[high]), orZero: sign.endsWith("=") };
  });
  return { kind: "and", parts };
}

function readNegation(reader: Reader, [start, end]: Span): Condition {
  let first = start;
  while (first < end && isNot(reader, first)) first++;
  const part = readChain(reader, [first, end]);
  return (first - start) % 2 === 0 ? part : { kind: "not", part };
}

/** The condition that a span spells. `not` binds tightest, and `or` loosest. */
export function readCondition(reader: Reader, span: Span): Condition {
  const parts = joinedBy(reader, span, "or").map((alternative): Condition => {
    return { kind: "and", parts: joinedBy(reader, alternative, "and").map((part) => readNegation(reader, part)) };
  });
  return parts.length === 1 ? parts[0] : { kind: "or", parts };
}
