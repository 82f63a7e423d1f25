/** The paper's method as the driver sees it: one concatenated network for each block of time. */
import { counted, listed, refuse } from "../core/errors.ts";
import { LIMITS } from "../core/limits.ts";
import type { Activation, SolverOptions } from "../core/options.ts";
import { setBlocks } from "../driver/plan.ts";
import type { Budget, Method, Try } from "../driver/scheme.ts";
import { FLOOR } from "../driver/tuning.ts";
import { leaves } from "../expression/walk.ts";
import { type Architecture, layout, parameterCount } from "../network.ts";
import { CAPACITY } from "../numerics/wasm/memory.ts";
import type { Model } from "../problem/model.ts";
import { checkActivation } from "../solution/network/activations.ts";
import { closeJet } from "../solution/network/kernels.ts";
import type { Outcome } from "../solution/report.ts";
import type { ObjectiveMaker } from "./loss.ts";
import { hasSetLayers, isFactored, MOST_ROWS, PAPER, paperArchitecture } from "./settings.ts";

type Trainer = NonNullable<SolverOptions["method"]>;

/** The error that a block may add: its part, by length, of what the blocks before it have left of the aim. */
function sharedGoal({ aim, carried, steps, part, partOfRest }: Budget): number {
  // A block's hand-over costs the same however short it is. These least shares sum to 1 over 10,000 blocks.
  const least = 0.1 / (steps + 1);
  // Once the aim is missed, a block need only be good enough not to make things much worse.
  return Math.max((aim - carried) * partOfRest, 0.5 * Math.max(aim, carried) * Math.max(part, least));
}

/**
 * Once shortening has stopped paying, the length to settle for: that with the least error for its time. One network stays
 * as coarse in space however short its step is, and rough data cost nearly as much at any length. An error that is still
 * large says nothing either way, unless the step is already a thousand times shorter.
 */
function lengthToSettleFor(tries: readonly Try[], spatial: boolean): number | undefined {
  const last = tries.at(-1)!, before = tries.at(-2), rate = ({ length, error }: Try): number => error / length;
  const futile = before && last.error < (spatial ? 1e-3 : 1e-8) && rate(last) > rate(before);
  if (!futile && !(spatial && tries.length > 5)) return undefined;
  return tries.reduce((best, next) => rate(next) < rate(best) ? next : best).length;
}

/** By the engine's name. Importing `./tfjs` adds its own. */
export const OBJECTIVES: Map<string, ObjectiveMaker> = new Map();

/** The options, as set, that ask for one network a block. */
export function oneNetworkOptions(options: SolverOptions): (keyof SolverOptions)[] {
  const { method = "auto", marching, engine } = options;
  return [
    ...method === "auto" ? [] : ["method"] as const,
    ...(["hidden", "activations", "points", "sampling", "iterations", "network", "rate"] as const).filter((name) =>
      options[name]
    ),
    ...marching === "extended" ? ["marching"] as const : [],
    ...engine === "tfjs" ? ["engine"] as const : [],
  ];
}

/** The derivatives of the fields that a problem's statements take. */
function derivativesIn({ equations, initial, boundary, pins, periodic }: Model): string[] {
  const all = [
    ...equations,
    ...initial,
    ...[...boundary, ...pins, ...periodic].flatMap(({ conditions }) => conditions),
  ];
  return leaves(all.flatMap(({ left, right }) => [left, right])).flatMap((leaf) =>
    leaf.kind === "field" ? leaf.by : []
  );
}

/** Refuses activations that are not smooth enough for a problem. */
export function checkActivations(model: Model, activations: readonly Activation[] = []): void {
  const order = Math.max(...derivativesIn(model).map(({ length }) => length));
  for (const activation of new Set(activations)) checkActivation(activation, order);
}

/** About the doubles that a trainer holds at once, with the estimate of its error. */
function memoryFor(model: Model, architecture: Architecture, trainer: Trainer): number {
  const nodes = architecture.layers.reduce((sum, { width }) => sum + width, 0);
  // The estimate factors a matrix half as wide again.
  const factoring = 4 * (model.fields.length * nodes) ** 2;
  // A hundred vectors of history, and a gradient for each task.
  if (trainer === "adam-lbfgs") return Math.max(125 * parameterCount(architecture), factoring);
  if (trainer !== "gauss-newton") return factoring;
  const runs = closeJet(derivativesIn(model)).length;
  const row = layout(architecture).map(({ rows, columns }) =>
    rows + (isFactored({ rows, columns }, runs) ? runs * (rows + columns) : rows * columns)
  );
  return Math.max(MOST_ROWS * row.reduce((a, b) => a + b, 2 * MOST_ROWS), factoring);
}

function checkNetwork(model: Model, options: SolverOptions, trainer: Trainer): void {
  checkActivations(model, options.activations);
  if (!options.hidden) return;
  const architecture = {
    ...paperArchitecture(model, options),
    inputs: model.coordinates.map((name) => ({ name, low: 0, high: 1 })),
    outputs: model.fields.map((name) => ({ name, scale: 1 })),
  };
  const weights = parameterCount(architecture), needed = memoryFor(model, architecture, trainer);
  if (weights > LIMITS.weights) {
    refuse("hidden", `it gives ${counted(weights, "weight")}, and the limit is ${counted(LIMITS.weights, "weight")}.`);
  }
  if (needed <= CAPACITY) return;
  const megabytes = (doubles: number): number => Math.ceil(doubles / 2 ** 17);
  const sizes = `about ${megabytes(needed)} MB, and the engine can have ${megabytes(CAPACITY)} MB`;
  refuse(
    "hidden",
    `training its ${counted(weights, "weight")} by the method "${trainer}" needs ${sizes}. Use narrower layers.`,
  );
}

/** What one network cannot resolve, and the way to patches if there is one. */
function needsPatches(set: readonly string[], cause: string, dimensions: number): string {
  return set.length > 0 && dimensions <= 3
    ? `${cause} Leave ${listed(set)} unset, so that patches can put a seam there.`
    : `${cause} Patches do not apply to this problem, so smooth or widen it.`;
}

/** Refuses options that cannot be obeyed. The trainers are loaded on demand, because loading is most of a small solve's time. */
export function networkMethod(model: Model, options: SolverOptions): Method {
  const set = oneNetworkOptions(options), dimensions = model.coordinates.length, given = setBlocks(model, options);
  for (const name of model.eigenvalue ? set : []) {
    refuse(`the option ${name}`, "it asks for one network, and eigenproblems are solved by patches. Leave it out.");
  }
  if (options.engine === "tfjs" && !OBJECTIVES.has("tfjs")) {
    refuse('the engine "tfjs"', 'it is not loaded. Import "@hlconc/hlconc/tfjs" before the solve.');
  }
  const trainer = options.method ?? (options.engine === "tfjs" ? "adam-lbfgs" : "auto");
  checkNetwork(model, options, trainer);
  const trainsAll = trainer === "adam-lbfgs" || trainer === "gauss-newton";
  if (options.network === "plain" && !trainsAll && !options.hidden) {
    refuse(
      "the option network",
      'least squares chooses layers that need concatenation. Set hidden, or the method "gauss-newton".',
    );
  }
  const isPapers = trainer === "adam-lbfgs" || trainer !== "auto" && hasSetLayers(model, options);
  const blocks = given ?? (isPapers ? PAPER.blocks : undefined);
  // Blocks whose lengths are chosen are as long as a network can manage, which leaves it nothing for earlier starts.
  // Nor have the narrow layers that Gauss-Newton chooses any room for them.
  const hasRoom = blocks === 1 || blocks && (isPapers || !trainsAll);
  return {
    name: "network",
    blocks,
    marching: options.marching ?? (hasRoom ? "extended" : "basic"),
    mayTurnBasic: !trainsAll,
    firstPart: blocks ? undefined : trainer === "auto" ? 1 : 1 / PAPER.blocks,
    fixedOptions: set,
    aims: trainer !== "adam-lbfgs",
    hasCheapSteps: false,
    refusesGuess: `only patches start from one, and ${
      set.length > 0 ? `${listed(set)} asks for one network. Leave that or the guess out.` : "they do not apply here."
    }`,
    open: async (step, hint) => new (await import("./scheme.ts")).NetworkScheme(step, { hint, blocks }),
    goalOf: (budget) => Math.max(budget.strictness * sharedGoal(budget), FLOOR),
    settleFor: (tries) => lengthToSettleFor(tries, dimensions > 1),
    made: ({ patches }) => !patches,
    // Least squares takes moments, and starting it afresh gives the bits of an unbroken run.
    resumes: (trainer) => trainer !== "least-squares",
    remedy(outcome, where): string | undefined {
      const causes: Partial<Record<Outcome, string>> = {
        "flux-jump": `A coefficient jumps${where}, and one smooth network loses the flux there.`,
        "narrow-feature": `The problem has a feature${where} that lies between the network's points.`,
      };
      return causes[outcome] && needsPatches(set, causes[outcome], dimensions);
    },
  };
}
