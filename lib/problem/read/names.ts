/** The names that a problem declares, and the message for one that it does not. */
import { listed, nearest, quote, refuse } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { div, mul, number, sum } from "../../expression/build.ts";
import { differentiate } from "../../expression/differentiate.ts";
import { parse } from "../../expression/parse/parse.ts";
import { type Calculus, growthMeter, type Scope } from "../../expression/parse/scope.ts";
import { canonical, NAME } from "../../expression/parse/tokens.ts";
import { type Expression, suffixOf } from "../../expression/types.ts";
import { type Leaf, leaves } from "../../expression/walk.ts";
import { type Geometry, normalSymbol } from "../../geometry/region.ts";
import { metricOf } from "../coordinates.ts";
import type { Formula } from "../problem.ts";

// The message for a name that a problem does not declare.

/** Names that come from other notations. */
const HABITS: readonly (readonly [RegExp, string])[] = [
  [/^d2?\p{L}$/u, "Write a derivative as u_t, or as du/dt if neither du nor dt is declared; or declare it in where."],
  [/^Δ\p{L}$/u, "Δ is the Laplacian only of something that varies, such as a field. Declare the name in where."],
  [/^(inf|infinity|oo)$/i, "Every number is finite: cut an endless domain off where the solution has settled."],
  [/^[ij]$/, 'For the imaginary unit i, list the complex fields, as in "complex: [u]". Or declare the name in where.'],
  [/^periodic$/, "List the coordinate under the key periodic, as in periodic: [x]."],
];

/** Why `name` has no meaning, and what may have been meant. `declared` is by canonical spelling. */
function explainName(
  name: string,
  declared: ReadonlyMap<string, Declaration>,
  coordinates: readonly string[],
): string {
  const cut = name.lastIndexOf("_"), [base, suffix] = cut > 0 ? [name.slice(0, cut), name.slice(cut + 1)] : [name, ""];
  const kind = declared.get(canonical(base))?.kind, unknown = `unknown name ${quote(name)}.`;
  const isStray = (part: string): boolean => part !== "n" && !coordinates.includes(part);
  const stray = (coordinates.some(({ length }) => length > 1) && suffix ? [suffix] : [...suffix]).find(isStray);
  if (kind === "coordinate" || kind === "unknown") {
    return `${unknown} ${base} is ${kind === "unknown" ? "a constant" : "a coordinate"}, so it takes no suffix.`;
  }
  const names = [...declared.values()].map(({ name }) => name);
  if (kind !== undefined && stray === "t" && coordinates.some((name) => /^time$/i.test(name))) {
    return `${unknown} Time is always called t. Rename it in domain.`;
  }
  if (kind !== undefined && stray !== undefined) {
    const other = nearest(name, names.filter((known) => known.includes("_")));
    return `${unknown} It is no derivative, because ${stray} is not a coordinate of the domain ` +
      `(${coordinates.join(", ")}).${other === undefined ? "" : ` Did you mean ${quote(other)}?`}`;
  }
  const habit = HABITS.find(([form]) => form.test(name));
  if (habit) return `${unknown} ${habit[1]}`;
  const isKnown = (part: string): boolean => declared.has(canonical(part)) || canonical(part) === "pi";
  for (let i = 1; i < Math.min(name.length, 100); i++) {
    const head = name.slice(0, i), tail = name.slice(i);
    if (declared.get(canonical(head))?.kind === "field" && [...tail].every((letter) => coordinates.includes(letter))) {
      return `${unknown} Did you mean the derivative "${head}_${tail}"?`;
    }
    if (isKnown(head) && isKnown(tail)) return `${unknown} Did you mean "${head}*${tail}"?`;
  }
  const isDerivative = suffix !== "" && stray === undefined;
  const varying = [...declared.values()].filter(({ kind }) => kind === "field" || kind === "definition");
  const closeBase = isDerivative ? nearest(base, varying.map(({ name }) => name)) : undefined;
  const meant = closeBase === undefined
    ? nearest(name, name.length > 1 ? [...names, "pi"] : names)
    : `${closeBase}_${suffix}`;
  if (meant === undefined && isDerivative) {
    const fields = varying.filter(({ kind }) => kind === "field").map(({ name }) => name);
    return `${unknown} If ${base} is a function to solve for, list it in fields, which is now [${fields.join(", ")}].`;
  }
  return meant !== undefined
    ? `${unknown} Did you mean ${quote(meant)}?`
    : `${unknown} Declare it in where, fields, unknowns or domain; the names so far are ${listed(names)}.`;
}

/** A name that a problem declares. */
export interface Declaration {
  readonly name: string;
  readonly kind: "coordinate" | "field" | "unknown" | "definition";
  readonly key: string;
  /** Called once, when the name is first needed. */
  meaning(scope: Scope): Expression;
}

const WHOLE_NAME = new RegExp(`^${NAME.source}$`, "u");

/** Whether an expression can spell `name`. */
export function isName(name: string): boolean {
  return name.length <= 100 && WHOLE_NAME.test(name) && !/[⁰¹²³⁴-⁹]/.test(name) && name !== "and";
}

function byName(declarations: readonly Declaration[]): Map<string, Declaration> {
  const declared = new Map<string, Declaration>();
  for (const declaration of declarations) {
    const { name, key } = declaration, other = declared.get(canonical(name));
    if (!isName(name)) {
      const advice = name.includes("(") ? "Leave out the arguments." : "Use letters, digits and _, a letter first.";
      refuse(key, `${quote(name)} cannot be a name. ${advice}`);
    }
    if (other !== undefined) refuse(key, `${quote(name)} is already declared by ${other.key}. Rename one of them.`);
    declared.set(canonical(name), declaration);
  }
  return declared;
}

/** Takes one derivative that a user wrote. `name` is what was differentiated, already `taken` times to give `e`. */
export type Derive = (e: Expression, coordinate: string, origin: { name: string; taken: number }) => Expression;

/** What a scope does besides looking names up. */
export interface ScopeOptions {
  /** By default the plain derivative. */
  readonly derive?: Derive;
  readonly call?: Scope["call"];
}

/** The ways to read the start of a suffix as a coordinate or `n`, each with what is left. The likeliest is first. */
function* startsOf(suffix: string, coordinates: readonly string[]): Generator<[string, string]> {
  const names = [...coordinates, "n"];
  for (const spell of [(name: string) => name, canonical]) {
    for (let end = suffix.length; end > 0; end--) {
      const start = spell(suffix.slice(0, end)), name = names.find((name) => spell(name) === start);
      if (name !== undefined) yield [name, suffix.slice(end)];
    }
  }
}

/** The coordinates that a suffix such as "xxt" or "depth_depth" spells, if it spells any. */
function readSuffix(suffix: string, coordinates: readonly string[], failed = new Set<string>()): string[] | undefined {
  if (failed.has(suffix) || suffix.length > 200) return undefined;
  for (const [name, rest] of startsOf(suffix, coordinates)) {
    const others = rest === "" ? [] : readSuffix(rest.replace(/^_/, ""), coordinates, failed);
    if (others) return [name, ...others];
  }
  failed.add(suffix);
}

/** The scope in which declared names, and their derivatives by a suffix, have meaning. */
export function scopeOf(
  declarations: readonly Declaration[],
  frame: Pick<Geometry, "coordinates" | "system" | "stretched">,
  { derive = differentiate, call }: ScopeOptions = {},
): Scope {
  const declared = byName(declarations), meter = growthMeter();
  const meanings = new Map<Declaration, Expression>(), pending: Declaration[] = [];
  const { coordinates } = frame,
    space = coordinates.filter((coordinate) => coordinate !== "t"),
    metric = metricOf(frame);

  function meaningOf(declaration: Declaration): Expression {
    if (meanings.has(declaration)) return meanings.get(declaration)!;
    if (pending.includes(declaration)) {
      const cycle = [...pending.slice(pending.indexOf(declaration)), declaration].map(({ name }) => name);
      refuse(declaration.key, `it is defined by itself, in the cycle ${cycle.join(" → ")}.`);
    }
    if (pending.push(declaration) > LIMITS.chain) {
      refuse(pending[0].key, `it rests on a chain of more than ${LIMITS.chain} names.`);
    }
    meanings.set(declaration, declaration.meaning(scope));
    pending.pop();
    return meanings.get(declaration)!;
  }

  function lookUp(name: string, key: string): Expression | undefined {
    // The longest declared name wins, so that `c_a_x` is the slope of `c_a`.
    let base = name;
    while (!declared.has(canonical(base))) {
      const cut = base.lastIndexOf("_");
      if (cut < 1 || name.length > 200) return undefined;
      base = base.slice(0, cut);
    }
    const declaration = declared.get(canonical(base))!;
    const letters = base === name ? [] : readSuffix(name.slice(base.length + 1), coordinates);
    if (!letters || base !== name && ["coordinate", "unknown"].includes(declaration.kind)) return undefined;
    checkSuffix(letters, name, key);
    return derivative(meaningOf(declaration), letters, { name: declaration.name, key });
  }

  function checkSuffix(by: readonly string[], name: string, key: string): void {
    if (by.length > LIMITS.order) {
      refuse(key, `${name} is of order ${by.length}, and the limit is ${LIMITS.order}. ${SPLIT}`);
    }
    if (by.includes("n") && space.length === 0) refuse(key, `${name} needs a boundary, and time alone has none.`);
  }

  const derivative: Calculus["derivative"] = (e, by, { name, key }) => {
    checkSuffix(by, `the derivative of ${name}`, key);
    for (const [taken, coordinate] of by.entries()) {
      const along = (x: string): Expression => derive(e, x, { name, taken });
      const across = (): Expression => sum(space.map((x, i) => mul(div(metric.normal[i], metric.scales[i]), along(x))));
      e = meter(coordinate === "n" ? across() : along(coordinate), key);
    }
    return e;
  };

  const scope: Scope = {
    ...{ lookUp, call, meter },
    calculus: { coordinates, space, metric, derivative, readSuffix: (suffix) => readSuffix(suffix, coordinates) },
    explain: (name) => explainName(name, declared, coordinates),
  };
  return scope;
}

const SPLIT = "Bring in another field, such as w = u_xx, to lower it.";

/** A leaf as a user would write it. */
export function written(leaf: Leaf): string {
  if (leaf.kind === "symbol") return isNormal(leaf) ? "a normal derivative" : leaf.name;
  return (leaf.kind === "field" ? leaf.name : leaf.given.name) + suffixOf(leaf.by);
}

/** Whether a leaf is a component of the normal. */
function isNormal(leaf: Expression): boolean {
  return leaf.kind === "symbol" && leaf.name.startsWith(normalSymbol(""));
}

/** Refuses derivatives above the highest order, and normal derivatives away from the boundary. */
export function checkDerivatives(e: readonly Expression[], key: string, onBoundary: boolean = false): void {
  for (const leaf of leaves(e)) {
    if (leaf.kind !== "symbol" && leaf.by.length > LIMITS.order) {
      refuse(key, `written out, it holds ${written(leaf)}, and the highest order is ${LIMITS.order}. ${SPLIT}`);
    }
    if (isNormal(leaf) && !onBoundary) {
      refuse(key, "a normal derivative (_n) has meaning only in a boundary condition, and so has the normal (n_x).");
    }
  }
}

/** A number or the text of an expression. */
export function readFormula(formula: Formula, scope: Scope, key: string): Expression {
  const e = typeof formula === "number" ? number(formula) : parse(formula, scope, key);
  if (e.kind === "number" && !Number.isFinite(e.value)) refuse(key, `${quote(formula)} comes to ${e.value}.`);
  return e;
}

/** A formula that must come to a number. */
export function readConstant(formula: Formula, scope: Scope, key: string): number {
  const e = readFormula(formula, scope, key);
  if (e.kind === "number") return e.value;
  refuse(key, `${quote(formula)} must be a constant, but it depends on ${listed(leaves(e).map(written))}.`);
}
