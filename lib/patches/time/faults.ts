/** What has gone wrong with a march, and what to do about it. */
import type { Outcome } from "../../solution/report.ts";
import type { Stages } from "./ode/stages.ts";
import type { OdeSystem } from "./ode/system.ts";
import { momentsIn } from "./scales.ts";
import { BLOWN_UP, TINY } from "./tuning.ts";

/** It is saved with the block. `of` is the key of the statement, or the name of the field, that is most to blame. */
export interface Fault {
  readonly outcome: Outcome;
  readonly of: string;
  readonly how?: "grows" | "at-start" | "in-space" | "backward";
}

/** Of a march that cannot go on. */
export function faultOf({ system, inputs, accuracy: { scales } }: Stages, outcome: Outcome): Fault {
  const { past } = scales.state, sizes = Array.from(system.fields, (j) => Math.abs(inputs[j]));
  const growths = sizes.map((size, f) => size / momentsIn(past, system.fields[f]).size || 0);
  const f = growths.indexOf(Math.max(...growths)), of = system.model.fields[f];
  if (outcome === "events-pile-up") return { outcome, of };
  if (past.length === 0) return system.hasConstraints ? { outcome, of, how: "at-start" } : { outcome, of };
  return growths[f] > BLOWN_UP || sizes[f] > 0.5 / TINY ? { outcome, of, how: "grows" } : { outcome, of };
}

/** Where there are more equations than variables, a step solves only some. This watches the others. */
export class Surplus {
  /** For each residual, the integrals of its square and of its terms'. */
  readonly #sums: Record<"misfit" | "terms", number>[];

  constructor(readonly system: OdeSystem) {
    this.#sums = system.residuals.length > system.size ? system.residuals.map(() => ({ misfit: 0, terms: 0 })) : [];
  }

  /** Adds a step of this length that has ended at `inputs`. */
  add(inputs: Float64Array, length: number): void {
    const { jacobian } = this.system;
    if (this.#sums.length === 0) return;
    jacobian.inputs.set(inputs);
    jacobian.run();
    this.#sums.forEach((sums, i) => {
      sums.misfit += length * jacobian.values[i] ** 2;
      sums.terms += length * jacobian.magnitudes[i] ** 2;
    });
  }

  /** The equation that is missed by more than steps with this goal could explain, if one is. */
  fault(goal: number): Fault | undefined {
    const parts = this.#sums.map(({ misfit, terms }) => Math.sqrt(misfit / terms) || 0), worst = Math.max(...parts);
    const { equations } = this.system.model, { key } = equations[parts.indexOf(worst)] ?? equations[0];
    return worst > Math.sqrt(goal) ? { outcome: "inconsistent", of: key } : undefined;
  }
}

/** `where` ends a clause with the time of the trouble. */
export function adviceFor({ outcome, of, how }: Fault, where: string): string | undefined {
  if (how === "in-space" && outcome === "inconsistent") {
    return `No fields meet ${of} together with the other equations and conditions, however fine the patches are. Check ` +
      "that none contradicts the rest, and that what flows in can flow out.";
  }
  if (how === "in-space") return undefined;
  if (how === "backward") {
    return `The diffusivity in ${of} is negative${where}, so the shortest waves grow without bound and the problem has ` +
      "no solution. Check its sign, or write abs of a field that may be negative.";
  }
  if (outcome === "inconsistent") {
    return how === "at-start"
      ? `The initial values cannot meet ${of} together with the other equations and conditions. Correct them, or leave ` +
        "out those that the equations already fix."
      : `There are more equations than fields, and the solution of the others does not meet ${of}. Correct or remove it.`;
  }
  if (outcome === "field-switch") {
    return `A term jumps${where}, and on each side it drives the solution back onto the jump, in a way that cannot be followed. ` +
      "Make the change smooth, with tanh over a small width in place of if, step or sign.";
  }
  if (outcome === "events-pile-up") {
    return `Events follow each other without end${where}, as the bounces of a ball do before it lies still. Say what ` +
      "happens then, with an event that stops the solve or switches a force off once the motion is slight.";
  }
  if (how === "grows") return `${of} grows so fast that it probably blows up${where}. Check the equation's signs.`;
  if (outcome === "not-finite") return undefined;
  return how === "at-start"
    ? "No step can be taken from the initial values. Their rates must obey the constraints too, and the equations must " +
      "fix every field there."
    : `The solution cannot be continued${where}: a rate of change has no bound there, or the equations no longer fix it.`;
}
