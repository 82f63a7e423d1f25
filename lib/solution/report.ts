/** What a solve says about itself. It is plain JSON, and `report.json` holds the same object. */
import type { Activation, SolverOptions } from "../core/options.ts";

/** Why a block or a solve ended, as a code that programs can test. `stop` says the same in words. */
export type Outcome =
  | "converged"
  | "noise"
  | "rounding"
  | "stalled"
  | "size-limit"
  | "memory-limit"
  | "iteration-limit"
  | "not-finite"
  | "lost"
  | "short-steps"
  | "block-limit"
  | "amplified"
  | "untrusted"
  | "flux-jump"
  | "narrow-feature"
  | "field-switch"
  | "events-pile-up"
  | "out-of-range"
  | "inconsistent"
  | "misfit"
  | "time-limit"
  | "interrupted"
  | "unfinished";

/** Each outcome in words. */
export const STOPS: Readonly<Record<Outcome, string>> = {
  "converged": "reached the tolerance",
  "noise": "reached the accuracy that the noise in the data allows",
  "rounding": "met the rounding of float64",
  "stalled": "further work no longer lowers the error",
  "size-limit": "no affordable network reaches the tolerance",
  "memory-limit": "ran out of the engine's memory",
  "iteration-limit": "reached the iteration limit",
  "not-finite": "the residuals are no longer finite",
  "lost": "the error has grown to a tenth of the solution, so later blocks would mean nothing",
  "short-steps": "the steps in time have become so short that the rest would take too long",
  "block-limit": "reached the limit on the number of blocks",
  "amplified": "the estimated error is above the tolerance",
  "untrusted": "the error could not be estimated reliably",
  "flux-jump": "one network cannot follow a coefficient that jumps",
  "narrow-feature": "the problem has a feature that is too narrow for one network's points",
  "field-switch": "a field makes a term jump in time, and the error is not known past that",
  "events-pile-up": "events follow each other ever faster, so time no longer advances",
  "out-of-range": "the solution leaves the range of a table",
  "inconsistent": "the equations and the initial values contradict each other",
  "misfit": "the fit leaves a signal in the data unexplained",
  "time-limit": "reached the time limit",
  "interrupted": "was interrupted",
  "unfinished": "has not finished",
};

/** The paper's two errors of one field. */
export interface Errors {
  /** The root mean square of the error, over that of the exact field. */
  readonly l2: number;
  /** The largest error, over the root mean square of the exact field. */
  readonly linf: number;
}

/** One moment of a block's training. */
export interface HistoryPoint {
  /** Iterations finished in this block. */
  readonly iteration: number;
  /** The value being minimised. For `adam-lbfgs` on a problem with weights, that is the loss as written. */
  readonly loss: number;
  /** The l2 error of the first field in `exact`, at some moments of training every weight. Training never reads it. */
  readonly l2?: number;
  /** The same for each field, if `exact` has several. */
  readonly errors?: Readonly<Record<string, number>>;
}

/** One firing of an event. */
export interface Firing {
  /** The event's index in the problem's `events`. */
  readonly event: number;
  /** The time. */
  readonly t: number;
}

/** One time block, or the whole of a steady problem. */
export interface BlockReport {
  /** Its interval of time; absent in a steady problem. */
  readonly t?: readonly [number, number];
  /** Present if an event has ended the solution with this block. */
  readonly stopped?: true;
  /** The trainer that gave its network: `custom` for an optimiser of the user's. Patches are fitted by least squares. */
  readonly method: "least-squares" | "gauss-newton" | "adam-lbfgs" | "custom";
  /** The number of its patches; absent for one network. */
  readonly patches?: number;
  /** The highest degree of a patch; absent for one network. */
  readonly degree?: number;
  /** The width of each hidden layer; with patches, that of the widest patch. */
  readonly hidden: readonly number[];
  /** The activation of each hidden layer. */
  readonly activations: readonly Activation[];
  /** Interior points. */
  readonly points: number;
  /** The loss as the problem writes it, with its weights and roots, and without earlier blocks' losses. */
  readonly loss: number;
  /** The terms of that loss by name, unweighted, and with the root taken where the term has one. */
  readonly terms: Readonly<Record<string, number>>;
  /** Why training stopped. */
  readonly outcome: Outcome;
  /** The same in words. */
  readonly stop: string;
  /** Iterations of every trainer that was tried. */
  readonly iterations: number;
  /** Evaluations of the loss. */
  readonly evaluations: number;
  /** Spent in training. */
  readonly seconds: number;
  /** Spent on the error estimate. */
  readonly estimateSeconds: number;
  /** What was chosen for this block, and why. */
  readonly choices: readonly string[];
  /** At most a few hundred moments of its training. */
  readonly history: readonly HistoryPoint[];
  /** For each field, the estimated relative l2 error in this block, with what earlier blocks handed on. */
  readonly estimates: Readonly<Record<string, number>>;
  /** False where the estimate is only a guess, because the solution or its error is not resolved. */
  readonly trusted: boolean;
  /** For each field in `exact`, its true errors. */
  readonly errors?: Readonly<Record<string, Errors>>;
}

/** A whole solve. */
export interface Report {
  /** The space coordinates as written, then `t` if there is time. */
  readonly coordinates: readonly string[];
  /** What solved it: adaptive patches, or the paper's one network a block. */
  readonly solver: "patches" | "network";
  /** The fields, as written but without their arguments. */
  readonly fields: readonly string[];
  /**
   * The whole domain is solved, and the estimate is trusted and within the tolerance. A field that rides on a large
   * constant meets it relative to its variation, as far as float64 allows. Where no tolerance was set, an error that is
   * largely due to noise in the data also counts.
   */
  readonly converged: boolean;
  /** The estimated relative l2 error of the worst field, over all that is solved, made without `exact`. */
  readonly estimate: number;
  /** The same for each field. */
  readonly estimates: Readonly<Record<string, number>>;
  /** Whether the estimate can be trusted in every block. */
  readonly trusted: boolean;
  /** In a problem with time that did not converge: up to here the estimate is trusted and small. */
  readonly trustedUntil?: number;
  /** The relative l2 error that was wanted. */
  readonly tolerance: number;
  /** Why the solve ended. */
  readonly outcome: Outcome;
  /** The same in words. */
  readonly stop: string;
  /** If it did not converge: the point, by coordinate, at which most of the error arises, where that is known. */
  readonly trouble?: Readonly<Record<string, number>>;
  /** With data: the part of `estimate` that their noise causes, which no solver can remove. */
  readonly noiseError?: number;
  /** What to try, if it did not converge. */
  readonly advice: readonly string[];
  /** Likely mistakes, and limits of this result. */
  readonly warnings: readonly string[];
  /** The constants found. */
  readonly unknowns: Readonly<Record<string, number>>;
  /** The standard error of each, from the noise in the data; null if the data cannot determine it. Empty until the fit ends. */
  readonly standardErrors: Readonly<Record<string, number | null>>;
  /** For each measured field, the estimated standard deviation of its measurements. */
  readonly noise: Readonly<Record<string, number>>;
  /** Of a problem with events: each firing, in the order of the march. */
  readonly events?: readonly Firing[];
  /** Present if time was marched backward from `final`. Then it is from `trustedUntil` on that the estimate holds. */
  readonly backward?: true;
  /**
   * Present if a nonlinear steady state was found to be unstable: the rate at which a disturbance grows, once each
   * equation that diffuses a field is given that field's rate of change.
   */
  readonly growthRate?: number;
  /** Of an eigenproblem: the eigenvalues, ascending and with repeats. The estimates are those of the worst mode. */
  readonly eigenvalues?: readonly number[];
  /** The estimated absolute error of each. */
  readonly eigenvalueErrors?: readonly number[];
  /** How blocks were joined; absent in a steady problem. */
  readonly marching?: "extended" | "basic";
  /** What did the arithmetic. */
  readonly engine: "wasm" | "blas" | "tfjs";
  /** Threads used. */
  readonly threads: number;
  /** The options that the user set, in the problem or besides. */
  readonly options: SolverOptions;
  /** The whole solve, with any earlier runs that it resumed. */
  readonly seconds: number;
  /** For each field in `exact`, its true errors over all that is solved. */
  readonly errors?: Readonly<Record<string, Errors>>;
  /** In order of time. */
  readonly blocks: readonly BlockReport[];
}

/** How far a solve has come. */
export interface Progress {
  /** From 0 to 1. It can fall back when a block is split or solved again. */
  readonly fraction: number;
  /** The block in training, counted from 1. */
  readonly block: number;
  /** The number of blocks, if that is known beforehand. */
  readonly blocks?: number;
  /** The block's interval of time. */
  readonly t?: readonly [number, number];
  /** Adaptive patches, or the paper's one network a block. */
  readonly solver: Report["solver"];
  /** The trainer at work. */
  readonly method: BlockReport["method"];
  /** Iterations finished in this block. */
  readonly iteration: number;
  /** The value being minimised; absent before it is first known. */
  readonly loss?: number;
  /** Since the solve began. */
  readonly seconds: number;
  /** A guess at the seconds left; absent until there is something to go by. */
  readonly remaining?: number;
}

// Words and numbers as figures and notebook summaries show them.

/** Text without the characters that XML cannot hold. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");
}

/** Text that stays text in SVG and HTML, also inside an attribute. */
export function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** An SVG file as an HTML image. Untrusted notebooks and some exports drop SVG markup, and keep this. */
export function imageTag(svg: string, description: string): string {
  const bytes = Array.from(new TextEncoder().encode(svg), (byte) => String.fromCharCode(byte)).join("");
  return `<img alt="${escaped(description)}" src="data:image/svg+xml;base64,${btoa(bytes)}">`;
}

/** A number to some significant digits, with an exponent only where that is shorter to read: `0.25`, `3.1e−9`. */
export function figures(value: number, digits: number = 3): string {
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-3 || size >= 1e5) ? exponential(rounded, digits) : String(rounded);
  return text.replace("-", "−");
}

/** A number with an exponent, as errors and losses are compared: `1e−2`. */
export function exponential(value: number, digits: number = 2): string {
  return Number(value.toPrecision(digits)).toExponential().replace("e+", "e").replaceAll("-", "−");
}

/** Labels with just enough digits to tell the values apart, and never fewer than `least`. */
export function distinctLabels(values: readonly number[], least: number = 3): string[] {
  for (let digits = least;; digits++) {
    const labels = values.map((value) => figures(value, digits));
    if (digits >= 17 || new Set(labels).size === new Set(values).size) return labels;
  }
}

/** What solves a block, as tables and progress name it. Patches have one trainer only. */
export function solverText({ solver, method }: Pick<Progress, "solver" | "method">): string {
  return solver === "patches" ? solver : `network by ${method}`;
}

/** The eigenvalues in one line, if there are any. */
export function foundEigenvalues({ eigenvalues = [] }: Report): string[] {
  return eigenvalues.length > 0 ? [`Eigenvalues: ${eigenvalues.map((value) => figures(value, 7)).join(", ")}`] : [];
}

/** Each constant found, with its standard error: `D = 0.1498 ± 0.0011`. */
export function foundConstants({ unknowns, standardErrors }: Report): string[] {
  const errors = new Map(Object.entries(standardErrors));
  return Object.entries(unknowns).map(([name, value]) => {
    const error = errors.get(name);
    if (!error) return `${name} = ${figures(value, 6)}${error === null ? " (the data cannot determine it)" : ""}`;
    const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(error)) + 2;
    return `${name} = ${figures(value, Math.min(Math.max(digits, 2), 15))} ± ${figures(error, 2)}`;
  });
}
