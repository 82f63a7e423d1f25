/** What the solver saves with each block, in its `notes`. */
import { GAIN } from "../adapt/constants.ts";
import type { NetworkHint } from "../adapt/network_scheme.ts";
import type { State } from "../engine/sample.ts";
import type { Inference } from "../inverse/uncertainty.ts";
import type { Model } from "../problem/model.ts";
import type { Block } from "../solution/run.ts";
import { advance, canTurnBasic, lengthOf, type MarchState, openingState } from "./march_state.ts";
import type { Plan } from "./plan.ts";
import { type Totals, totalsOf } from "./totals.ts";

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
interface Format1 extends Pick<BlockState, "unknowns" | "tooFine" | "inference">, Pick<NetworkHint, "basis"> {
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
  const warm = old.trainedLayers === block.network.layers.length && (old.met || !block.finished);
  const hint: NetworkHint = { gain, ...basis && { basis }, ...warm && { trained: old.iterations } };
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
