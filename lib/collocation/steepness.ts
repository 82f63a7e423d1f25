/** Two steps that the points both see can still hide a pulse between them. These find the terms that could. */
import type { Probe } from "../expression/probe.ts";
import type { Interval } from "../expression/types.ts";

function spansScales([low, high]: Interval, ratio: number): boolean {
  return low * high <= 0 || Math.max(low / high, high / low) > ratio;
}

/** Which steps may change within the spacing of `count` points, by their bounds on the probe's last cell. */
export function steepSteps({ steps, bounds }: Probe, count: number): boolean[] {
  const steep: boolean[] = [];
  function isSteep(i: number): boolean {
    const { node, inputs } = steps[i];
    if (node.kind !== "call" || bounds[i][0] === bounds[i][1]) return false;
    const first = inputs[0], last = inputs[inputs.length - 1], a = bounds[first], b = bounds[last];
    if (steep[first] || steep[last]) return true;
    switch (node.operation) {
      case "sign":
        return true;
      case "mod":
        return b[0] !== b[1] || Math.floor(a[0] / b[0]) !== Math.floor(a[1] / b[0]);
      case "abs":
        return a[0] < 0 && a[1] > 0;
      case "min":
      case "max":
        return a[0] < b[1] && b[0] < a[1];
      case "exp":
      case "tanh":
      case "sech":
      case "cosh":
      case "sinh":
      case "atan":
      case "asinh":
      case "erf":
      case "erfc":
      case "besseli":
        return a[1] - a[0] > count;
      case "div":
      case "log":
      case "log10":
      case "acosh":
      case "sqrt":
        return spansScales(b, count);
      case "angle":
        return spansScales(a, count) && spansScales(b, count);
      case "pow":
        return b[0] !== b[1] || (b[0] < 1 || b[0] > count) && spansScales(a, count ** (1 / Math.abs(b[0])));
      default:
        return false;
    }
  }
  for (let i = 0; i < steps.length; i++) steep.push(isSteep(i));
  return steep;
}

/** A step times a number. */
export interface Term {
  readonly step: number;
  readonly factor: number;
}

/** The whole sums among a probe's steps, each with its terms. Brackets and constant factors are multiplied out. */
export function sumsIn({ steps, outputs }: Probe): { step: number; terms: Term[] }[] {
  function linearIn(step: number): Term[] | undefined {
    const { node, inputs: [a, b] } = steps[step];
    if (node.kind !== "call") return undefined;
    const { operation, args } = node, [p, q] = args.map((arg) => arg.kind === "number" ? arg.value : undefined);
    if (operation === "neg") return [{ step: a, factor: -1 }];
    if (operation === "add" || operation === "sub") {
      return [{ step: a, factor: 1 }, { step: b, factor: operation === "add" ? 1 : -1 }];
    }
    if (operation === "mul" && (p ?? q) !== undefined) return [{ step: p === undefined ? a : b, factor: (p ?? q)! }];
    return operation === "div" && q !== undefined ? [{ step: a, factor: 1 / q }] : undefined;
  }
  const linear = steps.map((_, step) => linearIn(step));
  const whole = new Set([...outputs, ...steps.flatMap(({ inputs }, step) => linear[step] ? [] : inputs)]);
  return [...whole].filter((step) => linear[step]).map((step) => {
    // A step follows its arguments, so one pass downward gathers every use of each.
    const factors = new Float64Array(step + 1), terms: Term[] = [];
    factors[step] = 1;
    for (let i = step; i >= 0; i--) {
      if (factors[i] === 0) continue;
      if (linear[i]) { for (const term of linear[i]!) factors[term.step] += factors[i] * term.factor; }
      else if (steps[i].node.kind === "call") terms.push({ step: i, factor: factors[i] });
    }
    return { step, terms };
  }).filter(({ terms }) => terms.length > 1);
}
