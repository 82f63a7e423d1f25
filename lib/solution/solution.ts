/** What a solve returns: its fields as functions, its report, and its saved form. */
import { counted, InputError, quote, suggest } from "../core/errors.ts";
import type { Model } from "../problem/model.ts";
import { partNames } from "../problem/read/fields.ts";
import { parseQuantity } from "../problem/read/quantity.ts";
import { openProblem, type StoredProblem } from "../problem/store.ts";
import { errorsOf, evaluatePieces, fieldsOf } from "./evaluate.ts";
import type { Approximation } from "./patches/tree.ts";
import { firstStray, neededFor, type Piecewise, readPoints, solvedPart } from "./points.ts";
import type { Report } from "./report.ts";
import { inMode, type Run, shownRun } from "./run.ts";
import { readSaved } from "./saved/read.ts";
import { savedText } from "./saved/write.ts";
import { inTrueCoordinate } from "./true_coordinate.ts";

const states = new WeakMap<Solution, { readonly run: Run; model?: Model }>();
let create: (run: Run) => Solution;

/**
 * The result of a solve. `JSON.stringify` saves it, and {@linkcode Solution.fromJSON} opens it again.
 *
 * @example
 * ```ts
 * import { Solution, solve } from "@hlconc/hlconc";
 *
 * const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" });
 * console.log(solution.report.converged, solution.evaluate("u_t", { t: [0.25, 0.5] }));
 *
 * const copy = Solution.fromJSON(JSON.stringify(solution));
 * console.log(copy.evaluate("u", { t: 1 })[0], copy.estimatedError("u", { t: 1 })[0]);
 * ```
 */
export class Solution {
  /** How the solve went, and how far the result can be trusted. */
  readonly report: Report;
  /** The problem, with its measurements and tables. A TypeScript function in `where` has left only a fingerprint. */
  readonly problem: StoredProblem;
  /** The fields of each block, in order of time: one network, or patches. */
  readonly networks: readonly Approximation[];

  static {
    create = (run: Run): Solution => new Solution(run);
  }

  private constructor({ report, problem, blocks }: Run) {
    this.report = report;
    this.problem = problem;
    this.networks = blocks.map(({ network }) => network);
  }

  /**
   * Opens a saved solution, given as text or as the parsed object. Its values have the bits that they had before.
   * Throws an `InputError` if it is truncated, edited or from a newer version.
   */
  static fromJSON(saved: unknown): Solution {
    const { run, model } = readSaved(saved instanceof Solution ? saved.toJSON() : saved);
    return solutionOf(run, model);
  }

  /**
   * The values of a field or of any expression, such as `"u_x"` or `"integral(u^2)"`. Each coordinate on which it depends
   * has a number, or an array with a value for each point. Throws an `InputError` for a point outside the region or the time that is solved.
   * In an eigenproblem, `mode` picks a mode, counted from 1; the default is the first.
   */
  evaluate(
    quantity: string,
    points: Readonly<Record<string, number | ArrayLike<number>>>,
    options?: { readonly mode?: number },
  ): Float64Array {
    return valuesOf(fieldsOf(inMode(runOf(this), options?.mode, "mode"), modelOf(this)), quantity, points);
  }

  /**
   * The estimated error of a field (its value less the true one) at points; of a complex field, the modulus of that.
   * NaN where no estimate could be made.
   */
  estimatedError(
    field: string,
    points: Readonly<Record<string, number | ArrayLike<number>>>,
    options?: { readonly mode?: number },
  ): Float64Array {
    const model = modelOf(this);
    if (model.complex.includes(field)) {
      const [re, im] = partNames(field).map((part) => this.estimatedError(part, points, options));
      return re.map((value, i) => Math.hypot(value, im[i]));
    }
    if (!model.fields.includes(field)) {
      const advice = suggest(String(field), model.fields);
      throw new InputError(`Cannot estimate the error of ${quote(field)}: it is not a field. ${advice}`);
    }
    return valuesOf(errorsOf(inMode(runOf(this), options?.mode, "mode"), model), field, points);
  }

  /** The saved form: plain JSON that is complete in itself. */
  toJSON(): Record<string, unknown> {
    return JSON.parse(savedText(runOf(this)).join(""));
  }

  /** One line for `console.log`, in place of thousands of weights. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    const { fields, coordinates, converged, trusted, estimate, unknowns, blocks } = this.report;
    const facts = [
      `${fields.join(", ")} of (${coordinates.join(", ")})`,
      ...blocks[0].t ? [`t in [${blocks[0].t[0]}, ${blocks.at(-1)!.t![1]}] in ${counted(blocks.length, "block")}`] : [],
      ...Object.entries(unknowns).map(([name, value]) => `${name} = ${value.toPrecision(6)}`),
      converged ? "converged" : "not converged",
      `estimated error ${estimate.toExponential(1)}${trusted ? "" : " (not trusted)"}`,
    ];
    return `Solution { ${facts.join("; ")} }`;
  }

  /** A summary and a picture, when a solution is the last value of a notebook's cell. */
  async [Symbol.for("Jupyter.display")](): Promise<unknown> {
    const { displaySolution } = await import("../notebook/display.ts");
    return await displaySolution(this);
  }
}

function valuesOf(pieces: Piecewise, quantity: string, points: unknown): Float64Array {
  const expression = parseQuantity(pieces.model, quantity),
    set = readPoints(points, pieces.model, neededFor([expression], pieces.model));
  const stray = firstStray(set, pieces.model, pieces.span);
  if (!stray) return evaluatePieces(pieces, [expression], set)[0];
  const place = set.count > 1 ? ` at index ${stray.index}` : "";
  throw new InputError(`Cannot evaluate ${quote(quantity)}${place}: ${stray.cause}`);
}

/** A model as the user stated it. Its time ends where an event has stopped the run, and its box is in true coordinates. */
function shownModel(model: Model, run: Run): Model {
  const stated = model.solved ?? model.stated ?? model, isStopped = run.blocks.some(({ report }) => report.stopped);
  if (!isStopped && !stated.stretched) return stated;
  const pieces = fieldsOf(run, stated), ended = isStopped ? solvedPart(stated, pieces.span) : stated;
  return stated.stretched ? inTrueCoordinate(ended, pieces.span, evaluatePieces.bind(null, pieces)) : ended;
}

/** The solution that a run is. With the solve's own `model`, TypeScript functions of `where` can still be evaluated. */
export function solutionOf(run: Run, model?: Model): Solution {
  const shown = model ? shownRun(run, model) : run, solution = create(shown);
  states.set(solution, { run: shown, model: model && shownModel(model, shown) });
  return solution;
}

/** All that a solution holds. */
export function runOf(solution: Solution): Run {
  const state = states.get(solution);
  if (state) return state.run;
  throw new InputError(
    `Cannot use ${
      quote(solution)
    } as a solution: give what solve resolves to, or open a saved one with Solution.fromJSON.`,
  );
}

/** The model of a solution's problem, as the user stated it. */
export function modelOf(solution: Solution): Model {
  const run = runOf(solution);
  return states.get(solution)!.model ??= shownModel(openProblem(run.problem), run);
}
