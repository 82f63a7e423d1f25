/**
 * Checks estimates against the progress that refinement has made since.
 *
 * Two degrees more show only a small part of the error at a strong singularity, such as r^0.1 where interfaces cross, but
 * about the same part in every round. Between two rounds the fields move by the difference of their true errors. So the move,
 * over the difference of the two estimates, is the factor by which both are too low.
 */
import { remember } from "../../core/remember.ts";
import { field } from "../../expression/build.ts";
import { volumeOf } from "../../geometry/partition.ts";
import { sample, type State } from "../../solution/sample.ts";
import { relativeWidths } from "../fit/norms.ts";
import type { PatchSystem } from "../fit/system.ts";
import { named, placed } from "../mesh/leaf.ts";
import { CALIBRATION_GAP, ROUGH, SHORTFALL } from "../tuning.ts";
import type { PatchError } from "./error.ts";

// How far a fit's fields have moved between states, whatever their patches were.

/** Two moves: the length of each, and the cosine between them. */
export type Moves = Readonly<Record<"last" | "before" | "cosine", number>>;

/** Compares the move between the first two of three states with that between the last two. Each field counts over its size. */
export function movesOf(system: PatchSystem, states: readonly State[], sizes: readonly number[]): Moves {
  const { leaves, layout: { model, box: whole } } = system.mesh;
  const fields = model.fields.map((name) => field(name)), sums = { last: 0, before: 0, product: 0 };
  for (const { box, inside } of leaves) {
    const points = named(model, placed(box, inside)), share = volumeOf(box) / volumeOf(whole);
    // A single move is asked for by giving its start twice.
    const [first, second, third] = states.map(remember((state: State) => sample(state, fields, points, 1)));
    sizes.forEach((size, f) =>
      inside.shares.forEach((own, p) => {
        const weight = share * own / size ** 2, before = second[f][p] - first[f][p], last = third[f][p] - second[f][p];
        sums.before += weight * before * before;
        sums.last += weight * last * last;
        sums.product += weight * before * last;
      })
    );
  }
  const last = Math.sqrt(sums.last), before = Math.sqrt(sums.before);
  return { last, before, cosine: sums.product / (last * before) || 0 };
}

interface Estimate {
  readonly state: State;
  readonly error: number;
}

/** The rough rounds of one steady solve. */
export class Calibration {
  #earlier: Estimate[] = [];

  record(estimate: Estimate): void {
    const last = this.#earlier.at(-1);
    if (!last || estimate.error * Math.sqrt(CALIBRATION_GAP) < last.error) {
      this.#earlier = [...this.#earlier.slice(-3), estimate];
    }
  }

  forget(): void {
    this.#earlier = [];
  }

  /** The factor by which this estimate seems too low, if an earlier one can tell. Errors are relative to `errorScales`. */
  shortfall(system: PatchSystem, { state, error }: Estimate, errorScales: readonly number[]): number | undefined {
    const before = this.#earlier.findLast((earlier) => earlier.error >= CALIBRATION_GAP * error);
    if (!before) return undefined;
    // The estimate does not measure a field with a pole, or one whose level is free, as these moves would.
    const { floating, norms: { weights } } = system;
    const sizes = errorScales.map((size, f) => floating[f] || weights?.some((own) => own[f] < 1) ? Infinity : size);
    const { last } = movesOf(system, [before.state, before.state, state], sizes);
    const factor = last / (before.error - error);
    return factor > SHORTFALL.notable ? SHORTFALL.growth * factor : 1;
  }
}

/**
 * The least factor to expect where materials meet at a point, before any rounds can tell. The scaled residual of a patch of
 * width h at r^a goes as h^a. The factor is 1 down to a half, and between materials a can be far smaller.
 */
export function expectedShortfall({ mesh: { leaves, layout } }: PatchSystem, found: PatchError): number {
  if (layout.model.fluxForm.fluxes.size === 0) return 1;
  const widths = leaves.map(({ box }) => relativeWidths(box, layout.box).at(-1)!);
  const finest = widths.reduce((best, width, i) => width < widths[best] ? i : best, 0);
  if (!(found.contractions[finest] > ROUGH) || leaves[finest].own.some(({ kind }) => kind === "boundary")) return 1;
  const power = Math.max(Math.log(found.residual) / Math.log(widths[finest]), SHORTFALL.leastPower);
  return Math.max((0.5 / power) ** SHORTFALL.exponent, 1) || 1;
}
