/** An expression with jumps and kinks as the smooth formulas that it switches between, and the levels at which it does. */
import { add, call, div, given, mul, neg, number, sub, symbol } from "./build.ts";
import type { Cell, Point } from "./cells.ts";
import { Probe } from "./probe.ts";
import { floor, isJump, isOpaque, switchOf } from "./switches.ts";
import type { Expression, Interval } from "./types.ts";
import { leafName, leaves, record, transform } from "./walk.ts";

/** The most formulas into which one node is taken apart on a cell. */
const MOST_BRANCHES = 64;

/** Equal for expressions that are written alike. */
export function spelling(roots: readonly Expression[]): string {
  const { steps, outputs } = record(roots);
  return steps.map(({ node, inputs }) =>
    node.kind === "call" ? node.operation + inputs : node.kind === "number" ? node.value : leafName(node)
  ).join(" ") + outputs;
}

/**
 * Whether the zero set of a level is known beforehand, and can be saved: it reads only these coordinates, and tables
 * over space.
 */
export function isFixed(level: Expression, names: readonly string[]): boolean {
  return leaves(level).every((leaf) =>
    leaf.kind === "given"
      ? !isOpaque(leaf) && !leaf.given.isFitted && !leaf.given.coordinates.includes("t")
      : leaf.kind === "symbol" && names.includes(leaf.name)
  );
}

/** The name under which an anchored expression reads a coordinate of its anchor. */
export const anchorSymbol = (coordinate: string, anchor: string): string => `${coordinate}@${anchor}`;

/**
 * `e` with its jumps on fixed levels decided at another point, the anchor. So it continues the anchor's branch up to a
 * break and past it, whichever way rounding falls there.
 */
export function anchored(e: Expression, names: readonly string[], anchor: string): Expression {
  const moved = (e: Expression): Expression =>
    transform(e, (node) => {
      if (node.kind === "symbol") return symbol(anchorSymbol(node.name, anchor));
      if (node.kind !== "given") return undefined;
      const { name, coordinates } = node.given, renamed = coordinates.map((own) => anchorSymbol(own, anchor));
      return given({ ...node.given, name: anchorSymbol(name, anchor), coordinates: renamed }, node.by);
    });
  return transform(e, (node) => {
    if (node.kind !== "call" || !isJump(node) || !isFixed(node, names)) return undefined;
    if (node.operation === "sign") return moved(node);
    const [a, b] = node.args.map((arg) => anchored(arg, names, anchor));
    return add(a, mul(neg(b), floor(moved(div(node.args[0], node.args[1])))));
  });
}

/** A product changes sign where a factor does. */
export function factorsOf(e: Expression): Expression[] {
  const splits = e.kind === "call" && ["mul", "div", "neg"].includes(e.operation);
  return splits ? [...new Set(e.args.flatMap(factorsOf))] : e.kind === "number" ? [] : [e];
}

/** The formulas of one step; undefined if they are too many. */
type Formulas = readonly Expression[] | undefined;

export class Branches {
  readonly #probe: Probe;
  /** For each step, whether it switches on a fixed level. */
  readonly #switches: readonly boolean[];

  /** `roots` read only `coordinates`. Only the switches that are fixed in `names` count. */
  constructor(roots: readonly Expression[], coordinates: readonly string[], names: readonly string[]) {
    this.#probe = new Probe(roots, coordinates);
    this.#switches = this.#probe.steps.map(({ node }) => switchOf(node) !== undefined && isFixed(node, names));
  }

  /** The whole numbers that the quotient in a `mod` may round down to. */
  #wraps(step: number, boundsOf: (step: number) => Interval): number[] | undefined {
    const [a, b] = this.#probe.steps[step].inputs.map(boundsOf), ends = a.flatMap((x) => b.map((y) => x / y));
    const first = Math.floor(Math.min(...ends)), length = Math.floor(Math.max(...ends)) - first + 1;
    return b[0] * b[1] > 0 && length <= MOST_BRANCHES ? Array.from({ length }, (_, k) => first + k) : undefined;
  }

  /** Gives the smooth formulas that a step may take, where the steps keep within these bounds. */
  #formulas(boundsOf: (step: number) => Interval): (step: number) => Formulas {
    const known = new Map<number, Formulas>();
    const either = (...parts: Formulas[]): Formulas => parts.includes(undefined) ? undefined : parts.flat() as Formulas;
    const compute = (step: number): Formulas => {
      const { node, inputs } = this.#probe.steps[step];
      if (node.kind !== "call") return [node];
      const { operation } = node, [i, j = i] = inputs, [low, high] = boundsOf(i), other = boundsOf(j);
      if (operation === "gate") return either(low > 0 ? [] : [number(0)], high > 0 ? of(j) : []);
      if (this.#switches[step] && operation === "sign") {
        return [-1, 1].filter((s) => s < 0 ? low < 0 : !(high < 0)).map(number);
      }
      if (this.#switches[step] && operation === "abs") {
        return either(low < 0 ? of(i)?.map(neg) : [], high < 0 ? [] : of(i));
      }
      if (this.#switches[step] && operation !== "mod") {
        const less = low < other[1], more = !(high < other[0]);
        const [first, second] = operation === "min" ? [less, more] : [more, less];
        return either(first ? of(i) : [], second ? of(j) : []);
      }
      const [first, second] = [of(i), of(j)];
      if (!first || !second) return undefined;
      if (inputs.length === 1) return first.map((a) => call(operation, a));
      const pairs = first.flatMap((a) => i === j ? [[a, a]] : second.map((b) => [a, b]));
      if (!this.#switches[step]) return pairs.map((pair) => call(operation, ...pair));
      return this.#wraps(step, boundsOf)?.flatMap((k) => pairs.map(([a, b]) => sub(a, mul(number(k), b))));
    };
    function of(step: number): Formulas {
      if (!known.has(step)) {
        const formulas = compute(step);
        known.set(step, formulas && formulas.length <= MOST_BRANCHES ? formulas : undefined);
      }
      return known.get(step);
    }
    return of;
  }

  /** The smooth formulas that hold at a point, spelled out. */
  at(point: Point): string {
    const probe = this.#probe;
    probe.at(point);
    const formulasOf = this.#formulas((step) => [probe.values[step], probe.values[step]]);
    return spelling(probe.outputs.flatMap((step) => formulasOf(step) ?? []));
  }

  /** Smooth levels whose zero sets hold every switch in a cell, with some to spare; undefined if they are too many. */
  levelsOn(cell: Cell): Expression[] | undefined {
    const { steps, bounds, outputs } = this.#probe, boundsOf = (step: number): Interval => bounds[step];
    this.#probe.roughlyOver(cell);
    const formulasOf = this.#formulas(boundsOf), found: Formulas[] = [], seen = new Set<number>();
    const differences = (i: number, j: number, times: readonly number[] | undefined): Formulas => {
      const [first, second] = [formulasOf(i), formulasOf(j)];
      return first && second &&
        times?.flatMap((k) => first.flatMap((a) => second.map((b) => sub(a, mul(number(k), b)))));
    };
    // A kink within the argument of a sign only bends the break, and is none itself.
    const visit = (step: number, kinks: boolean): void => {
      const { node, inputs } = steps[step], key = 2 * step + Number(kinks);
      if (node.kind !== "call" || bounds[step][0] === bounds[step][1] || seen.has(key)) return;
      seen.add(key);
      const { operation } = node, [i, j = i] = inputs;
      if (!this.#switches[step]) return inputs.forEach((input) => visit(input, kinks));
      if (operation === "sign" || operation === "abs") {
        if ((kinks || operation === "sign") && bounds[i][0] < 0 && bounds[i][1] > 0) found.push(formulasOf(i));
        return visit(i, kinks && operation === "abs");
      }
      if (operation === "mod") found.push(differences(i, j, this.#wraps(step, boundsOf)?.slice(1)));
      else {
        const less = bounds[i][0] < bounds[j][1], more = bounds[i][1] > bounds[j][0];
        if (!less || !more) return visit(less === (operation === "min") ? i : j, kinks);
        if (kinks) found.push(differences(i, j, [1]));
      }
      for (const input of inputs) visit(input, kinks);
    };
    for (const output of outputs) visit(output, true);
    return found.includes(undefined) ? undefined : found.flatMap((levels) => levels!.flatMap(factorsOf));
  }
}
