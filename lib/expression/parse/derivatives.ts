/** Reads derivatives as they are written on paper: du/dt, ∂²u/∂x∂y, d/dx(…), f'', (…)_x, and the vector operators. */
import { listed, quote } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { add, div, isNumber, mul, sum } from "../build.ts";
import type { Expression } from "../types.ts";
import {
  after,
  fail,
  failOnName,
  known,
  type Operand,
  type Reader,
  scalar,
  type Span,
  textOf,
  type Vector,
  vector,
} from "./phrase.ts";
import type { Calculus, Metric } from "./scope.ts";

/** Reads the operand that starts at a token, to which a sign in front of it applies. */
export type Next = (index: number) => Operand;

function calculusOf(reader: Reader, index: number): Calculus {
  return reader.scope.calculus ?? fail(reader, index, "there is no coordinate here to differentiate by.");
}

function derivative(reader: Reader, e: Expression, by: readonly string[], name: string, index: number): Expression {
  return calculusOf(reader, index).derivative(e, by, { name, key: reader.source.key });
}

function spaceOf(reader: Reader, index: number): readonly string[] {
  const { space } = calculusOf(reader, index);
  return space.length > 0 ? space : fail(reader, index, "this acts in space, and the domain has only time. Write u_t.");
}

/** The metric of an operator whose meaning differs between systems of coordinates. */
function statedMetric(reader: Reader, index: number): Metric {
  const { metric } = calculusOf(reader, index);
  if (!metric.isAmbiguous) return metric;
  fail(
    reader,
    index,
    "with a coordinate named r, a Laplacian or a divergence is ambiguous. Say which is meant: add " +
      '"coordinates: cylindrical", "coordinates: spherical" or "coordinates: cartesian" to the problem.',
  );
}

/** The gradient of an operand. */
export function gradient(reader: Reader, { span, value }: Operand): Vector {
  const e = scalar(reader, value(), span[0]),
    name = textOf(reader, span),
    { scales } = calculusOf(reader, span[0]).metric;
  return vector(spaceOf(reader, span[0]).map((x, i) => div(derivative(reader, e, [x], name, span[0]), scales[i])));
}

/** The divergence of an operand. No scale factor varies along its own coordinate, here or in the Laplacian. */
export function divergence(reader: Reader, { span, value }: Operand): Expression {
  const flux = value(), name = textOf(reader, span);
  if (flux.kind !== "vector") {
    fail(reader, span[0], `a divergence is of a vector, and ${quote(name)} is a number. Write div(k*grad(u)).`);
  }
  const { scales, spreading } = statedMetric(reader, span[0]);
  return sum(
    spaceOf(reader, span[0]).map((x, i) => {
      const component = flux.components[i], slope = derivative(reader, component, [x], name, span[0]);
      return div(add(slope, mul(spreading[i], component)), scales[i]);
    }),
  );
}

/** The Laplacian of an operand. */
export function laplacian(reader: Reader, { span, value }: Operand): Expression {
  const e = scalar(reader, value(), span[0]), name = textOf(reader, span);
  const { scales, spreading } = statedMetric(reader, span[0]);
  return sum(
    spaceOf(reader, span[0]).map((x, i) => {
      const by = (...along: string[]): Expression => derivative(reader, e, along, name, span[0]);
      const curvature = by(x, x), spread = isNumber(spreading[i], 0) ? spreading[i] : mul(spreading[i], by(x));
      return div(add(curvature, spread), mul(scales[i], scales[i]));
    }),
  );
}

/** An operand with the primes or the suffix that the token after it gives, if it gives any. */
export function withPostfix(reader: Reader, operand: Operand): Operand | undefined {
  const { span: [start, at] } = operand, { tokens } = reader.source, { kind, text } = tokens[at];
  if (kind !== "prime" && !(kind === "name" && text[0] === "_" && tokens[at - 1].kind === ")")) return undefined;
  function by(): string[] {
    const { coordinates, readSuffix } = calculusOf(reader, at), names = listed(coordinates);
    if (kind === "name") {
      return readSuffix(text.slice(1)) ??
        fail(reader, at, `${quote(text)} is no suffix. The coordinates are ${names}.`);
    }
    const order = text.replace(/["”]/g, "''").length;
    if (coordinates.length === 1) return Array(order).fill(coordinates[0]);
    const suffix = Array(Math.min(order, LIMITS.order)).fill(coordinates[0]).join(coordinates[0][1] ? "_" : "");
    const meant = quote(`${textOf(reader, operand.span)}_${suffix}`);
    fail(reader, at, `a prime needs a problem with one coordinate, and this has ${names}. Say which, as in ${meant}.`);
  }
  const value = (): Expression =>
    derivative(reader, scalar(reader, operand.value(), start), by(), textOf(reader, operand.span), at);
  return { span: [start, at + 1], value };
}

/** The whole number in a power that starts at a token. */
function powerAt({ source: { tokens } }: Reader, index: number): number | undefined {
  const isPower = ["^", "**"].includes(tokens[index]?.text) && /^[1-9]$/.test(tokens[index + 1]?.text);
  return isPower ? Number(tokens[index + 1].text) : undefined;
}

/** ∇u, ∇·q, ∇²u, ∇⁴u, Δu or Δ²u, if one starts at a token. */
export function readNabla(reader: Reader, start: number, next: Next): Operand | undefined {
  const { tokens } = reader.source, { text } = tokens[start];
  const isDelta = text === "∆" || text[0] === "Δ" && known(reader, text) === undefined;
  if (text !== "∇" && !isDelta) return undefined;
  const applied = (operand: Operand, times: number): Operand => {
    const inner = times > 1 ? applied(operand, times - 1) : operand;
    return { span: [start, operand.span[1]], value: () => laplacian(reader, inner) };
  };
  if (text.length > 1) {
    // The Δt or Δp that someone forgot to declare must not pass for the Laplacian of t or of a constant, which is 0.
    const name = text.replace(/^ΔΔ?/, ""), e = known(reader, name), span: Span = [start, start + 1];
    const varies = e !== undefined && e.kind !== "number" && e.kind !== "symbol";
    return varies ? applied({ span, value: () => e }, text.length - name.length) : undefined;
  }
  const power = powerAt(reader, start + 1), isDivergence = !isDelta && tokens[start + 1]?.dot === true;
  const first = start + (power ? 3 : isDivergence ? 2 : 1), order = (power ?? 1) * (isDelta ? 2 : 1);
  if (!["name", "(", "sign"].includes(tokens[first]?.kind) || power && order % 2 === 1) {
    if (text === "Δ") return undefined;
    fail(reader, start, `${text} needs something to act on. Write ∇u, ∇·(k*∇u) or ∇²u.`);
  }
  const operand = next(first), span: Span = [start, operand.span[1]];
  if (order > 1) return applied(operand, order / 2);
  return { span, value: () => isDivergence ? divergence(reader, operand) : gradient(reader, operand) };
}

/** The coordinates that a denominator such as "dx2", "dxdy" or "∂x^2∂y" spells, if they are `order` in number. */
function readDenominator(calculus: Calculus, text: string, order: number): string[] | undefined {
  if (text === "" || order <= 0) return text === "" && order === 0 ? [] : undefined;
  for (let end = text.length; end > 1 && "d∂".includes(text[0]); end--) {
    const names = calculus.readSuffix(text.slice(1, end));
    if (names?.length !== 1) continue;
    const [power, digit = "1"] = /^(?:\^?([1-9]))?/.exec(text.slice(end))!, times = Number(digit);
    const others = readDenominator(calculus, text.slice(end + power.length), order - times);
    if (others) return [...Array(times).fill(names[0]), ...others];
  }
}

/** The top of a quotient: its order, what it differentiates unless that follows, and the token after it. */
function readNumerator(reader: Reader, start: number): { order: number; name?: string; bracket?: Span; end: number } {
  const { tokens } = reader.source, { text } = tokens[start];
  let end = start + 1, [, digit, name] = /^.([1-9]?)(.*)$/u.exec(text)!, order = Number(digit || 1);
  if (text.length === 1) {
    const power = powerAt(reader, end), bare = text === "∂" && /^[1-9]$/.test(tokens[end]?.text);
    if (power) [order, end] = [power, end + 2];
    else if (bare) order = Number(tokens[end++].text);
    if (tokens[end]?.kind === "name") name = tokens[end++].text;
  }
  if (name !== "" || tokens[end]?.kind !== "(") return { order, name: name || undefined, end };
  return { order, bracket: [end, after(reader, end)], end: after(reader, end) };
}

/** A derivative written as a quotient, if one starts at a token. With `du` or `dt` declared, du/dt is a division. */
export function readLeibniz(reader: Reader, start: number, next: Next): Operand | undefined {
  const { tokens } = reader.source, { text } = tokens[start], { calculus } = reader.scope;
  if (!"d∂".includes(text[0]) || calculus === undefined) return undefined;
  const startsFactor = (i: number): boolean =>
    tokens[i]?.text === "∂" || tokens[i]?.text[0] === "d" && known(reader, tokens[i].text) === undefined;
  const { order, name, bracket, end: bar } = readNumerator(reader, start);
  // A lone d before a name or over dx could not be a user's d, since nothing is multiplied without a sign.
  const isFree = text.length === 1 || known(reader, text) === undefined;
  if (tokens[bar]?.text !== "/" || !isFree || !startsFactor(bar + 1)) {
    return text === "∂" ? fail(reader, start, "∂ stands in a quotient. Write ∂u/∂x, or u_x.") : undefined;
  }
  let end = bar + 1, by: string[] | undefined;
  for (let factors = 0; by === undefined && factors < order && startsFactor(end); factors++) {
    end += tokens[end].text.length === 1 && tokens[end + 1]?.kind === "name" ? 2 : 1;
    if (powerAt(reader, end) || tokens[end]?.kind === "number") end += powerAt(reader, end) ? 2 : 1;
    const written = textOf(reader, [bar + 1, end]).replaceAll(" ", "").replaceAll("**", "^");
    by = written.length > LIMITS.nesting ? undefined : readDenominator(calculus, written, order);
  }
  // What is far from a derivative is a division, with a name that may be mistyped.
  const isFar = text.length > 1 ? name !== undefined && !known(reader, name) : known(reader, text) !== undefined;
  if (by === undefined && isFar) return undefined;
  if (by === undefined) {
    const cause = `${quote(textOf(reader, [start, end]))} is no derivative. Write du/dx, d2u/dx2 or (du/dx)^2, ` +
      `with the same order above and below, by ${listed(calculus.coordinates, "or")}.`;
    fail(reader, bar + 1, cause);
  }
  if (name !== undefined) {
    const value = (): Expression => {
      const e = known(reader, name) ?? failOnName(reader, start, name);
      if (e.kind !== "symbol" || known(reader, `${name}_${by[0]}`)) return derivative(reader, e, by, name, start);
      fail(reader, start, `${name} is no field, so it has no derivative. List a function to solve for in fields.`);
    };
    return { span: [start, end], value };
  }
  if (!bracket && !["name", "(", "sign"].includes(tokens[end]?.kind)) {
    fail(reader, end, `nothing is differentiated. Write ${textOf(reader, [start, end])}(…), with no sign between.`);
  }
  const { span, value } = bracket ? { span: bracket, value: () => reader.value(bracket) } : next(end);
  return {
    span: [start, Math.max(end, span[1])],
    value: () => derivative(reader, scalar(reader, value(), span[0]), by, textOf(reader, span), start),
  };
}
