/**
 * The weights of the residuals in a stage. Each residual is divided by what it changes when the fields change by a
 * unit of their patch's, and the units are such that the equations are measured in one norm over all patches. Weights
 * that follow each patch's own stiffness, as those of a steady fit do, make a third derivative unstable.
 */
import { dot } from "../../../driver/moments.ts";
import { volumeOf } from "../../../geometry/partition.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { PatchSite } from "../../mesh/site.ts";
import { STEEP, STIFFNESS_POWER, WEIGHTS } from "./tuning.ts";

/** For each residual, the fields whose derivatives in time it holds. */
function ratesIn({ form: { residuals, terms, jets } }: PatchSite): number[][] {
  const found = residuals.map((): number[] => []);
  for (const { residual, jet } of terms) if (jets[jet].rate > 0) found[residual].push(jets[jet].field);
  return found;
}

/** What the residuals of one patch are weighed by. */
export interface Units {
  /** For each field, the change that counts as 1. */
  readonly fields: readonly number[];
  /** The weight of each equation. */
  readonly equations: readonly number[];
  /** How many times more than in the mean square a change of the fields counts in the residuals, at most. */
  readonly stiffness: number;
}

/** A field with no derivative in time, such as a pressure, is as large in a patch as its equations let it be. */
function withBalanced(units: readonly number[], rates: readonly number[][], otherwise: readonly number[]): number[] {
  let all = [...units];
  while (all.includes(0)) {
    const known = all;
    const balanceOf = (f: number): number =>
      Math.max(0, ...rates.filter((own) => own[f] > 0).map((own) => dot(own, known) / own[f]));
    all = known.map((unit, f) => unit || balanceOf(f));
    if (all.every((unit, f) => unit === known[f])) return all.map((unit, f) => unit || otherwise[f]);
  }
  return all;
}

export function unitsOf({ box, own: [site], layout: { box: whole } }: Leaf, sizes: readonly number[]): Units {
  const held = ratesIn(site), isStill = held.every(({ length }) => length === 0);
  const holds = (equation: number, f: number): boolean => isStill || held[equation].includes(f);
  const moving = sizes.map((size, f) => held.some((_, i) => holds(i, f)) ? size : 0);
  const stretch = box.map(([low, high], k) => STEEP * (whole[k][1] - whole[k][0]) / (high - low));
  const own = site.rates(sizes.length, box.map(() => STEEP)), overall = site.rates(sizes.length, stretch);
  const root = Math.sqrt(volumeOf(box) / volumeOf(whole)), power = STIFFNESS_POWER[box.length - 1];
  const stiffnesses = own.map((rates, i) => (dot(rates, moving) / dot(overall[i], moving) || 1) ** power);
  const ofFields = moving.map((_, f) => Math.max(1, ...stiffnesses.filter((_, i) => holds(i, f))));
  const fields = withBalanced(
    moving.map((size, f) => size / (root * ofFields[f])),
    own,
    sizes.map((size) => size / root),
  );
  const equations = own.map((rates, i) =>
    isStill || held[i].length > 0 ? root * stiffnesses[i] / dot(rates, moving) : WEIGHTS.constraint / dot(rates, fields)
  );
  return { fields, equations: equations.map(rounded), stiffness: Math.max(...ofFields) };
}

/** To eight bits, so that like patches have the same weights and share a factor. A residual with no slope weighs 1. */
function rounded(weight: number): number {
  const unit = 2 ** (Math.floor(Math.log2(weight)) - 8);
  return Math.round(weight / unit) * unit || 1;
}

/** The weights of a boundary condition, or of the gaps between the two sides of a seam. */
export function conditionWeights(sides: readonly PatchSite[], units: readonly Units[]): number[] {
  const changes = sides.map((site, side) => {
    const { fields } = units[side];
    return site.rates(fields.length, site.box.map(() => STEEP)).map((rates) => dot(rates, fields));
  });
  const weight = sides.length > 1 ? WEIGHTS.seam : WEIGHTS.boundary;
  return changes[0].map((change, i) => rounded(weight / Math.max(change, changes.at(-1)![i])));
}
