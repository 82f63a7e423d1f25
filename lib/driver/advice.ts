/** What to try after a solve that did not converge. */
import type { Report } from "../solution/report.ts";
import type { Block } from "../solution/run.ts";
import { listed } from "../core/wording.ts";
import { notesOf } from "./notes.ts";
import type { Plan } from "./plan.ts";

const RESTRICTING = ["method", "blocks", "hidden", "activations", "points", "iterations"] as const;

/** Below this, rounding in float64 decides the error. */
const NEAR_ROUNDING = 1e-10;

export function adviceFor(
  { options, time, method }: Plan,
  blocks: readonly Block[],
  { estimate, trusted, trustedUntil, stop, noiseError = 0 }: Pick<
    Report,
    "estimate" | "trusted" | "trustedUntil" | "stop" | "noiseError"
  >,
): string[] {
  if (/time limit|interrupted|not finished/.test(stop)) return ["Resume the solve to go on from here."];
  if (blocks.at(-1)!.report.loss === Number.MAX_VALUE) {
    return [
      "A field has left the range in which the equations are finite. Guard roots, powers and logarithms with abs or max.",
    ];
  }
  const reachable = `a tolerance of ${(2 * estimate).toExponential(0)}`, advice: string[] = [];
  if (trusted && estimate < NEAR_ROUNDING) return [`Rounding in float64 limits the error. Ask for ${reachable}.`];
  if (noiseError > estimate / 1.5) {
    return [`The noise in the data limits the error. Give more or better measurements, or ask for ${reachable}.`];
  }
  const set = RESTRICTING.filter((name) => options[name] !== undefined && options[name] !== "auto");
  if (set.length > 0) {
    advice.push(`The solver kept to the ${listed(set)} that you set. Unset, it can choose for itself.`);
  }
  const first = notesOf(blocks[0]), last = notesOf(blocks.at(-1)!);
  const grew = last.sizes.some((size, f) => size > 100 * first.sizes[f]);
  const short = time && blocks.at(-1)!.report.t![1] < time[1];
  const until = time && trustedUntil! > time[0] && trustedUntil! < time[1]
    ? Number(trustedUntil!.toPrecision(6))
    : undefined;
  if (short && grew) advice.push("The solution grows so fast that it probably blows up. Check the equation's signs.");
  else if ((!trusted || /short|shrunk/.test(stop)) && method !== "adam-lbfgs") {
    advice.push(
      "The solution is not resolved. Look for a jump or a singular point (conditions that disagree at a corner, a " +
        "shock with no viscosity) and smooth it, and check that the problem is well posed.",
    );
  } else if (blocks.length > 1 && blocks.every((block) => notesOf(block).met)) {
    advice.push("Each block is accurate, but the problem amplifies their errors, as chaotic and unstable ones do.");
  }
  if (until !== undefined) advice.push(`End t at ${until} or before.`);
  else if (trusted && !short) advice.push(`This solution meets ${reachable}.`);
  return advice;
}
