/** What is saved with each block, and what the next starts from. */
import { type Span, startsAfter } from "../marcher.ts";
import { createNetwork, type Input, layout } from "../network.ts";
import type { Model } from "../problem/model.ts";
import type { Start } from "../residuals.ts";
import type { Firing } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import type { NetworkState, State } from "../solution/sample.ts";
import { advance, canTurnBasic, lengthOf, type MarchState, openingState } from "./march_state.ts";
import type { Plan, Solving } from "./plan.ts";
import type { Solved } from "./scheme.ts";
import { type Totals, totalsOf } from "./totals.ts";
import { GAIN, MEMORY } from "./tuning.ts";
import type { Inference } from "./uncertainty.ts";

// What the solver saves with each block, in its `notes`.

export interface BlockState {
  /** At the block's end. */
  readonly march: MarchState;
  readonly totals: Totals;
  /** In the order of the model's. */
  readonly unknowns: readonly number[];
  /** For each field, the root mean square of the error at the block's end that is too fine for its estimate to hold. */
  readonly tooFine?: readonly number[];
  readonly inference?: Inference;
  readonly eigenvalues?: readonly number[];
  readonly eigenvalueErrors?: readonly number[];
  readonly firings?: readonly Firing[];
  /** The block is one step that was cut short, and is to be solved again. */
  readonly draft?: boolean;
}

export const savedWith = (block: Block): BlockState => block.notes as BlockState;

/** A block's network, with its constants. */
export function stateOf(model: Model, block: Block): State {
  const { unknowns } = savedWith(block);
  return { network: block.network, unknowns: new Map(model.unknowns.map(({ name }, i) => [name, unknowns[i]])) };
}

/** What is still read of format 1. */
interface Format1 extends Pick<BlockState, "unknowns" | "tooFine" | "inference"> {
  readonly basis?: unknown;
  readonly pass: number;
  readonly strictness: number;
  readonly met: boolean;
  readonly extended: boolean;
  readonly gain?: number;
  readonly trainedLayers: number;
  readonly iterations: number;
  readonly sizes: readonly number[];
  /** With what noise causes. */
  readonly errors: readonly number[];
}

function fromFormat1(plan: Plan, block: Block, before?: MarchState): BlockState {
  const old = block.notes as Format1, { unknowns, tooFine, inference, basis, gain = GAIN } = old;
  const { t: span, method, points, trusted, terms } = block.report, length = lengthOf(span);
  const moments = old.sizes.map((size) => ({ size, mean: 0, variation: size }));
  const errors = old.errors.map((all, f) =>
    all * Math.sqrt(Math.max(1 - ((inference?.noiseErrors[f] ?? 0) / all) ** 2 || 0, 0))
  );
  const squares = Object.keys(terms).map(() => 0), solved = { state: block, method, points, trusted, inference };
  const totals = totalsOf({ ...solved, moments, errors, squares }, length, old.met ? "converged" : "size-limit");
  // A wide random layer on top of the trained ones is too large to train.
  const warm = old.trainedLayers === block.report.hidden.length && (old.met || !block.finished);
  const hint = { gain, ...basis !== undefined && { basis }, ...warm && { trained: old.iterations } };
  const state = before ?? openingState(plan, { passes: old.pass, strictness: old.strictness });
  const turned = !old.extended && canTurnBasic(plan, state);
  const march = advance(plan, { ...state, ...turned && { basic: true } }, { span, totals, hint, length });
  return { march, totals, unknowns, ...tooFine && { tooFine }, ...inference && { inference }, draft: !block.finished };
}

/** Saved blocks, with those of format 1 brought up to date. */
export function migrated(plan: Plan, blocks: readonly Block[]): Block[] {
  let before: MarchState | undefined;
  return blocks.map((block) => {
    const current = savedWith(block).march ? block : { ...block, notes: fromFormat1(plan, block, before) };
    before = savedWith(current).march;
    return current;
  });
}

// What a block starts from.

/** The starts that the block after `blocks` must match; the last is its own. */
export function startsOf({ model, plan: { time, marching, options } }: Solving, blocks: readonly Block[]): Start[] {
  if (!time) return [];
  const count = marching === "basic" ? 1 : options.marching ? Infinity : MEMORY;
  return startsAfter(time, blocks, count).map(({ time, block }) => ({
    time,
    ...block && { state: stateOf(model, block), error: block.error.at(-1), tooFine: savedWith(block).tooFine },
  }));
}

/** Fields of zero, for a solve that is stopped before its first fit. */
export function unsolved(model: Model, span?: Span): Solved {
  const inputs = model.coordinates.map((name, i) => {
    const [low, high] = name === "t" ? span! : model.box[i];
    return { name, low, high };
  });
  return {
    ...{ state: constantState({ model, inputs }, 0), method: "least-squares", points: 0, trusted: false },
    moments: model.fields.map(() => ({ size: 1, mean: 0, variation: 1 })),
    errors: model.fields.map(() => 1),
    squares: model.terms.map(() => 1),
  };
}

/** Every field equal to `value`, and every constant at its first guess. */
export function constantState(
  { model, inputs }: { model: Model; inputs: readonly Input[] },
  value: number,
): NetworkState {
  const outputs = model.fields.map((name) => ({ name, scale: 1 }));
  const network = createNetwork({ inputs, layers: [{ width: 1, activation: "tanh" }], outputs });
  network.weights.fill(0).fill(value, layout(network).at(-1)!.bias);
  return { network, unknowns: new Map(model.unknowns.map(({ name, guess }) => [name, guess])) };
}
