/** Expressions made ready to be asked, many times over, for their values at a point and their bounds on a cell. */
import { type Cell, centreOf, type Point } from "./cells.ts";
import { differentiate } from "./differentiate.ts";
import { encloseCall } from "./enclose.ts";
import { ARITHMETIC } from "./operations.ts";
import { isJump, isJumpingTable, isOpaque } from "./switches.ts";
import type { Expression, Interval, Operation } from "./types.ts";
import { leafName, record, type Step } from "./walk.ts";

const EVERYTHING: Interval = [-Infinity, Infinity];

function magnitudeOf(a: Interval): number {
  return Math.max(-a[0], a[1]);
}

function clipped(a: Interval, low: number, high: number): Interval {
  return [Math.min(high, Math.max(low, a[0])), Math.min(high, Math.max(low, a[1]))];
}

function product(a: Interval, b: Interval): Interval {
  // An infinite end stands for large finite values, and zero times those is zero.
  const p = a[0] * b[0] || 0, q = a[0] * b[1] || 0, r = a[1] * b[0] || 0, s = a[1] * b[1] || 0;
  return [Math.min(p, q, r, s), Math.max(p, q, r, s)];
}

function reciprocal(a: Interval): Interval {
  if (a[0] < 0 && a[1] > 0) return EVERYTHING;
  return [a[1] === 0 ? -Infinity : 1 / a[1], a[0] === 0 ? Infinity : 1 / a[0]];
}

/** Bounds of the values that an operation has. Unlike `enclose`, it passes over the points where there is none. */
function boundsOf(operation: Operation, a: Interval, b: Interval): Interval {
  switch (operation) {
    case "add":
      return [a[0] + b[0], a[1] + b[1]];
    case "sub":
      return [a[0] - b[1], a[1] - b[0]];
    case "mul":
      return a === b ? encloseCall("pow", a, [2, 2]) : product(a, b);
    case "div":
      return product(a, reciprocal(b));
    case "pow":
      if (b[0] !== b[1]) return boundsOf("exp", product(b, boundsOf("log", a, a)), b);
      if (b[0] < 0) return reciprocal(boundsOf("pow", a, [-b[0], -b[0]]));
      return encloseCall("pow", Number.isInteger(b[0]) ? a : clipped(a, 0, Infinity), b);
    case "exp":
      return [Math.exp(a[0]), Math.exp(a[1])];
    case "sqrt":
    case "log":
    case "log10":
      return encloseCall(operation, clipped(a, 0, Infinity), b);
    case "asin":
    case "acos":
    case "atanh":
      return encloseCall(operation, clipped(a, -1, 1), b);
    case "acosh":
      return encloseCall(operation, clipped(a, 1, Infinity), b);
    case "besselj":
    case "besseli":
      return encloseCall(operation, Number.isInteger(b[0]) ? a : clipped(a, 0, Infinity), b);
    default:
      return encloseCall(operation, a, b);
  }
}

/** Expressions in the variables `names`, which are leaves' names. Each call overwrites `values` or `bounds`. */
export class Probe {
  readonly steps: readonly Step[];
  readonly outputs: readonly number[];
  /** The variables that each step reads. */
  readonly reads: (readonly number[])[] = [];
  /** Each step's value at the last point. */
  readonly values: Float64Array;
  /** Each step's bounds on the last cell. */
  readonly bounds: Interval[] = [];
  readonly #compute: ((a: number, b: number) => number)[];
  #slopes?: { readonly probe: Probe; readonly first: ReadonlyMap<number, number> };

  constructor(roots: readonly Expression[], readonly names: readonly string[]) {
    ({ steps: this.steps, outputs: this.outputs } = record(roots));
    this.values = new Float64Array(this.steps.length);
    this.#compute = this.steps.map(({ node }) => ARITHMETIC[node.kind === "call" ? node.operation : "add"]);
    for (const { node, inputs } of this.steps) {
      if (node.kind === "given") this.reads.push(node.given.coordinates.map((name) => names.indexOf(name)));
      else if (node.kind === "symbol" || node.kind === "field") this.reads.push([names.indexOf(leafName(node))]);
      else this.reads.push([...new Set(inputs.flatMap((input) => this.reads[input]))].sort((a, b) => a - b));
    }
  }

  /** The variables that the first expression reads. */
  get axes(): readonly number[] {
    return this.reads[this.outputs[0]];
  }

  /** The first expression at a point; if `step` is given, with that step made to take `value`. */
  at(point: Point, step: number = -1, value: number = 0): number {
    const { steps, values, reads } = this;
    for (let i = 0; i < steps.length; i++) {
      const { node, inputs } = steps[i];
      if (i === step) values[i] = value;
      else if (inputs.length > 0) values[i] = this.#compute[i](values[inputs[0]], values[inputs[inputs.length - 1]]);
      else if (node.kind === "number") values[i] = node.value;
      else if (node.kind === "given") values[i] = valueOrNaN(node, reads[i].map((axis) => point[axis]));
      else values[i] = point[reads[i][0]];
    }
    return values[this.outputs[0]];
  }

  /** Bounds of the first expression by plain interval arithmetic. */
  roughlyOver(cell: Cell, tighten?: (step: number, bounds: Interval) => Interval): Interval {
    const { steps, bounds, reads } = this;
    for (let i = 0; i < steps.length; i++) {
      const { node, inputs } = steps[i];
      let result: Interval;
      if (node.kind === "call") result = boundsOf(node.operation, bounds[inputs[0]], bounds[inputs[inputs.length - 1]]);
      else if (node.kind === "number") result = bounds[i] ?? [node.value, node.value];
      else if (node.kind === "given") result = givenBounds(node, reads[i].map((axis) => cell[axis]));
      else result = cell[reads[i][0]];
      if (!(result[0] <= result[1])) result = EVERYTHING;
      bounds[i] = tighten ? tighten(i, result) : result;
    }
    return bounds[this.outputs[0]];
  }

  /** Tighter bounds: where both arguments of a step read one variable, as in x² − 2x, the mean value form helps. */
  over(cell: Cell): Interval {
    return this.roughlyOver(cell, this.#meanValueForm(cell));
  }

  /** The same with what sums lose to rounding, so that noise, as in (1 − cos x)/x² at 1e-8, is not trusted. */
  surelyOver(cell: Cell): Interval {
    const tighten = this.#meanValueForm(cell), { steps, bounds } = this;
    return this.roughlyOver(cell, (step, rough) => {
      const result = tighten?.(step, rough) ?? rough, { node, inputs: [a, b] } = steps[step];
      if (node.kind !== "call" || node.operation !== "add" && node.operation !== "sub") return result;
      const noise = Number.EPSILON * Math.min(magnitudeOf(bounds[a]), magnitudeOf(bounds[b]));
      return noise < Infinity ? [result[0] - noise, result[1] + noise] : result;
    });
  }

  #meanValueForm(cell: Cell): ((step: number, bounds: Interval) => Interval) | undefined {
    const { probe, first } = this.#slopes ??= this.#slopesOfRepeats(), { values, reads } = this;
    if (first.size === 0) return undefined;
    probe.roughlyOver(cell);
    this.at(centreOf(cell));
    return (step, bounds) => {
      let output = first.get(step);
      if (output === undefined) return bounds;
      let radius = 4 * Number.EPSILON * Math.abs(values[step]);
      for (const axis of reads[step]) {
        const slope = probe.bounds[probe.outputs[output++]], half = (cell[axis][1] - cell[axis][0]) / 2;
        if (half > 0) radius += half * magnitudeOf(slope);
      }
      const low = Math.max(bounds[0], values[step] - radius), high = Math.min(bounds[1], values[step] + radius);
      return low <= high ? [low, high] : bounds;
    };
  }

  #slopesOfRepeats(): { probe: Probe; first: Map<number, number> } {
    const slopes: Expression[] = [], first = new Map<number, number>(), rough: boolean[] = [];
    const { steps, reads, names } = this;
    steps.forEach(({ node, inputs }, i) => {
      rough[i] = isJump(node) || isJumpingTable(node) || isOpaque(node) || node.kind === "field" ||
        inputs.some((input) => rough[input]);
      if (rough[i] || inputs.length < 2 || reads[inputs[0]].length + reads[inputs[1]].length === reads[i].length) {
        return;
      }
      first.set(i, slopes.length);
      slopes.push(...reads[i].map((axis) => differentiate(node, names[axis])));
    });
    return { probe: new Probe(slopes, names), first };
  }
}

type GivenNode = Extract<Expression, { kind: "given" }>;

/** A search may stray to where a TypeScript function need have no value. */
export function valueOrNaN({ given, by }: GivenNode, at: Point): number {
  try {
    return given.value(at, by);
  } catch {
    return NaN;
  }
}

/** For a TypeScript function these are no true bounds, but the range of its values at the centre and the faces. */
function givenBounds(node: GivenNode, cell: Cell): Interval {
  if (node.given.enclose) return node.given.enclose(cell, node.by);
  const centre = centreOf(cell), middle = valueOrNaN(node, centre);
  let below = 0, above = 0;
  cell.forEach((side, axis) => {
    const changes = side.map((end) => valueOrNaN(node, centre.with(axis, end)) - middle || 0);
    below += Math.min(0, ...changes);
    above += Math.max(0, ...changes);
  });
  return [middle + below, middle + above];
}
