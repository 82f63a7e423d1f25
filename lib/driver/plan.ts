/** The options of one solve, with their defaults, after those that cannot be obeyed have been refused. */
import { counted, refuse } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import { type SolverOptions, TOLERANCE } from "../core/options.ts";
import { partial } from "../expression/differentiate.ts";
import type { Interval } from "../expression/types.ts";
import { leaves } from "../expression/walk.ts";
import { parameterCount } from "../network.ts";
import type { Engine } from "../numerics/wasm/engine.ts";
import { CAPACITY } from "../numerics/wasm/memory.ts";
import { OBJECTIVES } from "../pinn/loss.ts";
import { fieldsIn, type Model } from "../problem/model.ts";
import { leavesFunctionToData, tiedOf } from "../problem/rewrite/ties.ts";
import type { Guess } from "./scheme.ts";

// The properties of a problem that decide how it is solved.

/** No coefficient of the equations depends on a field. */
function isLinear({ equations }: Model): boolean {
  return equations.every((equation) => {
    const rates = fieldsIn(equation).flatMap((leaf) => [partial(equation.left, leaf), partial(equation.right, leaf)]);
    return leaves(rates).every(({ kind }) => kind !== "field");
  });
}

export interface Plan {
  /** What the user set. */
  readonly options: SolverOptions;
  readonly tolerance: number;
  readonly method: NonNullable<SolverOptions["method"]>;
  /** All of time; absent in a steady problem. */
  readonly time?: Interval;
  /** The number of equal blocks; absent if their lengths are chosen on the way. */
  readonly blocks?: number;
  readonly marching: "extended" | "basic";
  /** Each block is cut into patches, and is not one network. */
  readonly patched: boolean;
  /** The length of the first step, if the steps' lengths are chosen; absent if each block is one step. */
  readonly firstStep?: number;
}

/** What every part of a solve shares. */
export interface Solving {
  readonly model: Model;
  readonly plan: Plan;
  readonly engine: Engine;
  readonly guess?: Guess;
}

/** Newton's method starts from a state that stands still, so a nonlinear march opens with this part of all time. */
const NONLINEAR_START = 1 / 8;

/** The options, as set, that ask for one network a block. */
export function oneNetworkOptions(options: SolverOptions): (keyof SolverOptions)[] {
  const { method = "auto", marching, engine } = options;
  return [
    ...method === "auto" ? [] : ["method"] as const,
    ...(["hidden", "activations", "points", "sampling", "iterations"] as const).filter((name) => options[name]),
    ...marching === "extended" ? ["marching"] as const : [],
    ...engine === "tfjs" ? ["engine"] as const : [],
  ];
}

function checkBlocks(model: Model, { blocks = 1, marching }: SolverOptions): void {
  const steady = !model.coordinates.includes("t");
  if (steady && (blocks > 1 || marching)) {
    const key = blocks > 1 ? "blocks" : "marching";
    refuse(`the option ${key}`, "the problem has no t, so it is solved in one piece. Leave the option out.");
  }
  if (blocks > 1 && model.unknowns.length > 0) {
    refuse(
      "the option blocks",
      `an unknown constant has one value at all times, so it is fitted to all the data in one block, not in ${blocks}. ` +
        "Set blocks to 1. To march further, put the constants that are found in where, and solve again.",
    );
  }
}

/** A lower bound on the doubles that a trainer holds at once, for a network of so many weights and output nodes. */
function leastMemory(
  method: Plan["method"],
  { weights, columns, rows }: Record<"weights" | "columns" | "rows", number>,
): number {
  // A hundred vectors of history, and a gradient for each task.
  if (method === "adam-lbfgs") return 125 * weights;
  const order = Math.min(weights, rows), factoring = 2 * columns ** 2;
  // The error estimate factors a matrix half as wide again.
  return method === "gauss-newton"
    ? Math.max(2 * order ** 2 + weights * (order < weights ? rows : 768), factoring)
    : 2 * factoring;
}

function checkNetwork(
  { coordinates, fields, equations }: Model,
  { hidden, points }: SolverOptions,
  method: Plan["method"],
): void {
  if (!hidden) return;
  const weights = parameterCount({
    inputs: coordinates.map((name) => ({ name, low: 0, high: 1 })),
    layers: hidden.map((width) => ({ width, activation: "tanh" })),
    outputs: fields.map((name) => ({ name, scale: 1 })),
  });
  if (weights > LIMITS.weights) {
    refuse("hidden", `it gives ${counted(weights, "weight")}, and the limit is ${counted(LIMITS.weights, "weight")}.`);
  }
  const columns = fields.length * hidden.reduce((a, b) => a + b), rows = points ? points * equations.length : 2500;
  const needed = leastMemory(method, { weights, columns, rows }),
    megabytes = (doubles: number): number => Math.ceil(doubles / 2 ** 17);
  if (needed <= CAPACITY) return;
  const sizes = `at least ${megabytes(needed)} MB, and the engine can have ${megabytes(CAPACITY)} MB`;
  refuse(
    "hidden",
    `training its ${counted(weights, "weight")} by the method "${method}" needs ${sizes}. Use narrower layers.`,
  );
}

export function planOf(model: Model, options: SolverOptions): Plan {
  checkBlocks(model, options);
  for (const name of model.eigenvalue ? oneNetworkOptions(options) : []) {
    refuse(`the option ${name}`, "it asks for one network, and eigenproblems are solved by patches. Leave it out.");
  }
  if (options.engine === "tfjs" && !OBJECTIVES.has("tfjs")) {
    refuse('the engine "tfjs"', 'it is not loaded. Import "@hlconc/hlconc/tfjs" before the solve.');
  }
  const method = options.method ?? (options.engine === "tfjs" ? "adam-lbfgs" : "auto");
  checkNetwork(model, options, method);
  const time = model.coordinates.includes("t") ? model.box.at(-1) : undefined;
  const fitted = model.data.length > 0 || model.unknowns.length > 0;
  const blocks = options.blocks ?? (!time || fitted || method === "adam-lbfgs" ? 1 : undefined);
  const patched = model.coordinates.length <= 3 && oneNetworkOptions(options).length === 0 &&
    (!leavesFunctionToData(model) || blocks === 1 && tiedOf(model) !== undefined);
  // Blocks whose lengths are chosen are as long as a network can manage, which leaves it nothing for earlier starts.
  // Nor have the narrow layers that Gauss-Newton trains any room for them.
  const roomy = !patched && (blocks === 1 || blocks && method !== "gauss-newton");
  const marching = options.marching ?? (roomy ? "extended" : "basic");
  const firstStep = time && (!blocks || patched && !fitted)
    ? (time[1] - time[0]) * Math.min(1 / (blocks ?? 1), patched && !isLinear(model) ? NONLINEAR_START : 1)
    : undefined;
  return { options, tolerance: options.tolerance ?? TOLERANCE, method, time, blocks, marching, patched, firstStep };
}
