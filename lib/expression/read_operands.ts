/** Divides a span into operands and the operators between them, and points at whatever is out of place. */
import { LIMITS } from "../core/limits.ts";
import { quote } from "../core/wording.ts";
import { number } from "./build.ts";
import { ARITIES } from "./operations.ts";
import { after, fail, failOnName, known, type Operand, type Reader, type Span, textOf } from "./phrase.ts";
import { readCall } from "./read_call.ts";
import { readLeibniz, readNabla, withPostfix } from "./read_derivative.ts";
import { canonical } from "./spelling.ts";
import { type Value, vector } from "./vectors.ts";

/** The outward normal `n`, or a component such as `n_x`, unless `n` is the user's. */
function normalNamed(reader: Reader, name: string): Value | undefined {
  const { space = [], metric: { normal = [] } = {} } = reader.scope.calculus ?? {};
  if (!/^n($|_)/.test(name) || space.length === 0 || known(reader, "n") !== undefined) return undefined;
  return name === "n" ? vector(normal) : normal[space.findIndex((x) => canonical(`n_${x}`) === canonical(name))];
}

function valueOf(reader: Reader, index: number): Value {
  const { kind, text } = reader.source.tokens[index];
  if (kind === "(") return reader.value([index + 1, after(reader, index) - 1]);
  if (kind === "number") {
    return Number.isFinite(Number(text)) ? number(Number(text)) : fail(reader, index, `${quote(text)} is too large.`);
  }
  const value = known(reader, text) ?? normalNamed(reader, text);
  if (value !== undefined) return value;
  if (ARITIES.has(text)) fail(reader, index, `${text} is a function. Write ${text}(…), with brackets.`);
  failOnName(reader, index, text);
}

function readOperand(reader: Reader, [start, end]: Span, depth: number): Operand {
  const { tokens } = reader.source, next = (index: number): Operand => readOperand(reader, [index, end], depth + 1);
  const checkDepth = (depth: number): void => {
    if (depth > LIMITS.nesting) fail(reader, start, `it is nested more than ${LIMITS.nesting} deep.`);
  };
  checkDepth(depth);
  let operand = readLeibniz(reader, start, next) ?? readNabla(reader, start, next) ??
    { span: [start, after(reader, start)], value: () => valueOf(reader, start) };
  if (tokens[start].kind === "sign" && operand.span[1] === start + 1) failOnName(reader, start, tokens[start].text);
  for (let added = 0; operand.span[1] < end && tokens[start].kind !== "number"; checkDepth(++added)) {
    const { span } = operand;
    const longer: Operand | undefined = tokens[span[1]].kind === "("
      ? { span: [start, after(reader, span[1])], value: () => readCall(reader, span) }
      : withPostfix(reader, operand);
    if (longer === undefined) break;
    operand = longer;
  }
  return operand;
}

/** What two values with no operator between them were likely meant to be. */
function adviceOnGap(reader: Reader, i: number): string {
  const { tokens } = reader.source, [base, sign, before] = [tokens[i - 3], tokens[i - 2], tokens[i - 1]];
  const { text } = tokens[i];
  if (text === "(" && sign?.text === "^" && ARITIES.has(base?.text)) {
    return `a power follows the brackets. Write ${base.text}(…)^${before.text}.`;
  }
  return `an operator is missing. For a product, write ${quote(`${before.text}*${text}`)}.`;
}

function failOnRelation(reader: Reader, index: number, span: Span): never {
  const { text } = reader.source.tokens[index];
  if (text[0] === "=") fail(reader, index, `${quote(text)} does not belong here. Give an expression alone.`);
  const written = textOf(reader, span), shown = written.length > 60 || written.includes("=") ? "x < 1" : written;
  fail(reader, index, `a comparison has no value, and a number is needed here. Write if(${shown}, 1, 0).`);
}

/** The operands of one expression, and between them the indices of its operators. */
export function readOperands(reader: Reader, span: Span): (Operand | number)[] {
  const { tokens } = reader.source, [start, end] = span, items: (Operand | number)[] = [];
  let afterValue = false;
  for (let i = start; i < end; i = after(reader, i)) if (tokens[i].kind === "relation") failOnRelation(reader, i, span);
  for (let i = start, signs = 0; i < end;) {
    const { kind, text } = tokens[i];
    if (kind === ",") fail(reader, i, "a comma only parts a function's arguments. Write 0.5 for a half.");
    if (kind === "prime") fail(reader, i, "a prime follows a name or a bracket, as in f' or (k*f')'.");
    if (kind === "operator") {
      if (++signs > LIMITS.nesting && !afterValue || !afterValue && !"+-".includes(text)) {
        fail(reader, i, `a value is missing before ${quote(text)}.`);
      }
      items.push(i++);
    } else {
      if (afterValue) fail(reader, i, adviceOnGap(reader, i));
      const operand = readOperand(reader, [i, end], 0);
      items.push(operand);
      [i, signs] = [operand.span[1], 0];
    }
    afterValue = kind !== "operator";
  }
  if (afterValue) return items;
  const isInner = [")", ","].includes(tokens[end]?.kind);
  fail(reader, end, isInner ? `a value is missing before ${quote(tokens[end].text)}.` : "a value is missing here.");
}
