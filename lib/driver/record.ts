/** Joins solved steps into a block, with its report. */
import type { Solved } from "../adapt/scheme.ts";
import { constantsOf } from "../fit/loss.ts";
import type { TrainingLog } from "../fit/training_log.ts";
import { type Network, patchedNetwork } from "../network.ts";
import { joinInTime, patchesIn } from "../patches/tree.ts";
import { variablesOf } from "../residuals.ts";
import { type BlockReport, type Outcome, STOPS } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import type { BlockState } from "./block_state.ts";
import { estimatesByName } from "./judged.ts";
import type { MarchState } from "./march_state.ts";
import type { Solving } from "./plan.ts";
import { estimatesOf, finite, type Totals } from "./totals.ts";
import { errorsByName, gapsOf } from "./true_errors.ts";

/** What a block keeps of a step. */
export type Piece = Pick<Solved, "state" | "error" | "tooFine" | "method" | "inference" | "modes">;

/** A block as its steps leave it. */
export interface Made {
  readonly pieces: readonly Piece[];
  readonly totals: Totals;
  readonly march: MarchState;
  readonly log: TrainingLog;
  /** Why it is not finished, if so. */
  readonly cut?: Outcome;
  /** Its one step is not finished either. */
  readonly draft?: boolean;
}

/** Each of many steps may say what it chose. */
const MOST_CHOICES = 40;

function joined(networks: readonly Network[]): Network {
  if (networks.length === 1) return networks[0];
  const { inputs, outputs } = networks[0], ends = networks.map(({ inputs }) => inputs.at(-1)!.high);
  const patches = joinInTime(networks.map(({ patches }) => patches!), ends, inputs.length - 1);
  return patchedNetwork(patches, { inputs: inputs.with(-1, { ...inputs.at(-1)!, high: ends.at(-1)! }), outputs });
}

function shapeOf(network: Network): Pick<BlockReport, "patches" | "degree" | "hidden" | "activations"> {
  if (!network.patches) {
    const { layers } = network;
    return { hidden: layers.map(({ width }) => width), activations: layers.map(({ activation }) => activation) };
  }
  const all = patchesIn(network.patches, network.inputs.map(({ low, high }) => [low, high]));
  const [{ degree, weights }] = all.reduce((best, next) => next[0].degree > best[0].degree ? next : best);
  return { patches: all.length, degree, hidden: [weights.length / network.outputs.length], activations: ["sine"] };
}

export function recordBlock(solving: Solving, { pieces, totals, march, log, cut, draft }: Made): Block {
  const { model, plan } = solving, { state: { unknowns }, method, tooFine, inference, modes } = pieces.at(-1)!;
  const network = joined(pieces.map(({ state }) => state.network)), state = { network, unknowns };
  const error = pieces.every(({ error }) => error) ? [joined(pieces.map(({ error }) => error!))] : [];
  const terms = totals.squares.map((square, i) => model.terms[i].root ? Math.sqrt(square) : square);
  const outcome = cut ?? totals.missed ?? (!totals.trusted ? "untrusted" : totals.rounded ? "rounding" : "converged");
  const { low, high } = network.inputs.at(-1)!, estimates = estimatesOf(totals);
  const report: BlockReport = {
    ...plan.time && { t: [low, high] },
    method,
    ...shapeOf(network),
    points: totals.points,
    loss: finite(terms.reduce((sum, term, i) => sum + model.terms[i].weight * term, 0)),
    terms: Object.fromEntries(model.terms.map(({ name }, i) => [name, terms[i]])),
    outcome,
    stop: STOPS[outcome],
    iterations: log.iteration,
    evaluations: log.evaluations,
    seconds: log.seconds,
    estimateSeconds: log.estimateSeconds,
    choices: [...log.choices.slice(0, MOST_CHOICES), ...totals.steps > 1 ? [`Marched in ${totals.steps} steps.`] : []],
    history: [...log.history],
    estimates: estimatesByName(model, estimates),
    trusted: totals.trusted,
    ...errorsByName(gapsOf(solving, state)),
  };
  const saved: BlockState = {
    ...{ march, totals, unknowns: constantsOf(variablesOf(model), state).map(finite) },
    ...tooFine && { tooFine: tooFine.map(finite) },
    ...inference && { inference },
    ...modes && {
      eigenvalues: modes.map(({ eigenvalue }) => finite(eigenvalue)),
      eigenvalueErrors: modes.map(({ eigenvalueError }) => finite(eigenvalueError)),
    },
    ...draft && { draft },
  };
  const further = modes?.slice(1).map(({ network, error }) => ({ network, error: error ? [error] : [] }));
  return { network, error, ...further && { further }, finished: !cut, notes: saved, report };
}
