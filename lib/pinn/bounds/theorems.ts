/** The constants of the paper's four theorems on the total error. docs/theory.md derives the changes to them. */
import type { FamilyName, Form, Integrals, Weighted } from "./integrals.ts";

/** What one block adds to the recursion. */
export interface Step {
  /** The squared Ẽ_G. */
  readonly generalisation: number;
  /** C̃_G. */
  readonly added: number;
  /** The factor of Δt in the exponential. */
  readonly rate: number;
}

/** The theorems differ in their rate, and in what the boundary adds to Ẽ_G and C̃_G. */
type Theorem = (form: Form, block: Integrals, duration: number) => Step;

function total(values: readonly number[]): number {
  return values.reduce((a, b) => a + b, 0);
}

/** The sum of integrals, each with the factor of its part. */
export function weighted(parts: readonly Weighted[], integrals: readonly number[]): number {
  return total(parts.map(({ factor }, k) => factor * integrals[k]));
}

/** What a boundary integral lets in, where `paired` bounds the quantity that its residual multiplies. */
function inflow({ stiffness }: Form, area: number, duration: number, paired: number, integral: number): number {
  return 2 * stiffness * paired * Math.sqrt(area * duration * integral);
}

const heat: Theorem = (form, { walls, area, onBoundary: { network, truth } }, duration) => ({
  generalisation: Math.sqrt(total(walls)),
  added: inflow(form, area, duration, network.slope + truth.slope, total(walls)),
  rate: 1,
});

const burgers: Theorem = (form, { walls, onBoundary: { network, truth }, throughout }, duration) => {
  // The paper has √Δt here, but the energy estimate needs 1, which is more in a short block.
  const factor = Math.max(1, Math.sqrt(duration));
  return {
    generalisation: total(walls) + total(walls.map(Math.sqrt)),
    added: total(walls.map((wall) => inflow(form, 1, duration, network.slope + truth.slope, wall))) +
      factor * truth.value * total(walls),
    rate: 1 + factor * (2 * throughout.network.slope + throughout.truth.slope),
  };
};

const wave: Theorem = (form, { walls, jumps, area, onBoundary: { network, truth } }, duration) => {
  const velocity = total(walls) + jumps.velocity;
  return {
    generalisation: Math.sqrt(velocity) + Math.sqrt(jumps.gradient),
    added: inflow(form, area, duration, network.slope + truth.slope, velocity) +
      inflow(form, area, duration, network.velocity + truth.velocity, jumps.gradient),
    rate: 2,
  };
};

const kleinGordon: Theorem = (form, block, duration) => ({
  ...wave(form, block, duration),
  // The norm holds only ε² of v's square, so the paper's rate is too low for ε below 1.
  rate: (2 + block.lipschitz) / Math.min(1, form.inertia) + form.stiffness,
});

const THEOREMS: Readonly<Record<FamilyName, Theorem>> = { heat, burgers, wave, "klein-gordon": kleinGordon };

/** One block's part in its family's theorem. */
export function stepOf(form: Form, block: Integrals, duration: number): Step {
  const { generalisation, added, rate } = THEOREMS[form.family](form, block, duration);
  return {
    generalisation: total(block.interior) + total(block.handOver) + generalisation,
    added: weighted(form.interior, block.interior) + 2 * weighted(form.norm, block.handOver) + added,
    rate,
  };
}
