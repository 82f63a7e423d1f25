/** Compiles residuals that share their points into kernels for their values, their linearisation and its transpose. */
import { add, mul, number, sub, sum, symbol } from "../expression/build.ts";
import { partial } from "../expression/differentiate.ts";
import type { Expression } from "../expression/types.ts";
import { leafName, leaves, nodes, transform } from "../expression/walk.ts";
import { closeJet, type Jet } from "./layer_kernels.ts";
import { type Kernel, type Operand, type Output, pointwise } from "./pointwise.ts";

/** The name of a field or coordinate at a residual's second site. */
export const mirrored = (name: string): string => `${name}@1`;

/** What the residuals are functions of. */
export interface Variables {
  readonly coordinates: readonly string[];
  readonly fields: readonly string[];
  readonly unknowns: readonly string[];
}

/** A nonzero partial derivative of a residual, kept for each point. */
interface Partial {
  readonly residual: number;
  readonly leaf: Expression;
  /** Its run in the chunk's store. */
  readonly index: number;
}

/**
 * A chunk's store holds runs of the coordinates (for each site), of the known parts of the residuals, and of their
 * partial derivatives at the last network evaluated.
 */
export interface Form {
  readonly count: number;
  readonly sites: number;
  readonly jet: Jet;
  /** What fills the leading runs of the store, as functions of the points' columns. */
  readonly known: readonly Expression[];
  readonly runs: number;
  readonly linear: boolean;
  /** For each residual, the run of its derivative by each unknown constant, if it has one. */
  readonly byUnknown: readonly (number | undefined)[][];
  /** Slots: fields, store, row weights, unknowns, residuals (out), targets (out: linear part less the residual). */
  readonly evaluate: Kernel;
  /** Slots: fields, store, the linearisation applied to those fields (out). */
  readonly apply: Kernel;
  /** Slots: seeds (out), store, scales, one cotangent for each residual. */
  readonly seed: Kernel;
  /** The same for a unit cotangent on one residual. */
  readonly seedOne: readonly Kernel[];
}

/** Replace the largest parts that involve nothing unknown by symbols, so that they are computed once for each point. */
export function liftKnown(
  residuals: readonly Expression[],
  unknowns: readonly string[],
  known: Expression[],
): Expression[] {
  const varies = new Set<Expression>();
  for (const node of nodes(residuals)) {
    const own = node.kind === "field" || node.kind === "symbol" && unknowns.includes(node.name);
    if (own || node.kind === "call" && node.args.some((arg) => varies.has(arg))) varies.add(node);
  }
  return residuals.map((residual) =>
    transform(residual, (node) => {
      if (varies.has(node) || node.kind === "number") return undefined;
      return symbol(`known:${known.includes(node) ? known.indexOf(node) : known.push(node) - 1}`);
    })
  );
}

function compile(given: readonly Expression[], { coordinates, fields, unknowns }: Variables): Form {
  const used = leaves(given).filter((leaf) => leaf.kind === "field"), jet = closeJet(used.map(({ by }) => by));
  const sites = used.every(({ name }) => fields.includes(name)) ? 1 : 2;
  const atSites = (names: readonly string[]): string[] => [...names, ...sites > 1 ? names.map(mirrored) : []];
  const known = atSites(coordinates).map((name) => symbol(name)), residuals = liftKnown(given, unknowns, known);
  const jets = atSites(fields).flatMap((name) => jet.map((by): Expression => ({ kind: "field", name, by })));

  const inputs = new Map<string, Operand>();
  const operand = (name: string, place: Operand): Expression => (inputs.set(name, place), symbol(name));
  jets.forEach((leaf, index) => operand(leafName(leaf), { slot: 0, index }));
  known.forEach((_, index) => operand(`known:${index}`, { slot: 1, index }));
  unknowns.forEach((name, index) => operand(name, { slot: 3, index, scalar: true }));
  const varying = (e: Expression): Expression[] =>
    leaves(e).filter((leaf) => leaf.kind === "field" || leaf.kind === "symbol" && unknowns.includes(leaf.name));

  const partials: Partial[] = [], outputs: Output[] = [];
  let linear = true;
  residuals.forEach((e, residual) => {
    const weight = operand(`weight:${residual}`, { slot: 2, index: residual });
    let linearPart = number(0);
    for (const leaf of varying(e)) {
      const rate = partial(e, leaf), index = known.length + partials.length;
      linear &&= varying(rate).length === 0;
      partials.push({ residual, leaf, index });
      outputs.push({ slot: 1, index, value: mul(weight, rate) });
      if (leaf.kind === "field") linearPart = add(linearPart, mul(rate, leaf));
    }
    outputs.push({ slot: 4, index: residual, value: mul(weight, e) });
    outputs.push({ slot: 5, index: residual, value: mul(weight, sub(linearPart, e)) });
  });

  const stored = ({ index }: Partial): Expression => operand(`rate:${index}`, { slot: 1, index });
  const seeding = (cotangent: (residual: number) => Expression): Kernel => {
    const seeds = jets.map((leaf, index) => {
      const field = Math.floor(index / jet.length) % fields.length;
      const parts = partials.filter((p) => leafName(p.leaf) === leafName(leaf));
      const scale = operand(`scale:${field}`, { slot: 2, index: field, scalar: true });
      return { slot: 0, index, value: mul(scale, sum(parts.map((p) => mul(cotangent(p.residual), stored(p))))) };
    });
    return pointwise(inputs, seeds, 4);
  };
  const applied = residuals.map((_, index) => {
    const parts = partials.filter((p) => p.residual === index && p.leaf.kind === "field");
    return { slot: 2, index, value: sum(parts.map((p) => mul(stored(p), p.leaf))) };
  });
  return {
    count: residuals.length,
    sites,
    jet,
    known,
    runs: known.length + partials.length,
    linear,
    byUnknown: residuals.map((_, i) =>
      unknowns.map((name) => partials.find((p) => p.residual === i && leafName(p.leaf) === name)?.index)
    ),
    evaluate: pointwise(inputs, outputs, 6),
    apply: pointwise(inputs, applied, 3),
    seed: seeding((index) => operand(`cotangent:${index}`, { slot: 3, index })),
    seedOne: residuals.map((_, one) => seeding((i) => number(i === one ? 1 : 0))),
  };
}

const forms = new WeakMap<readonly Expression[], { variables: Variables; form: Form }>();

/** The form of these residuals, compiled once for each array. */
export function formOf(residuals: readonly Expression[], variables: Variables): Form {
  if (forms.get(residuals)?.variables !== variables) {
    forms.set(residuals, { variables, form: compile(residuals, variables) });
  }
  return forms.get(residuals)!.form;
}
