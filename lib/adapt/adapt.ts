/** The adaptive loop: solve, estimate, mark, refine. */
import type { Outcome } from "../solution/report.ts";
import { decide, type Round } from "./controller.ts";
import type { Scheme, Target } from "./scheme.ts";

/** Refines one step until the controller ends it or asks for a shorter one. */
export async function adapt(
  scheme: Scheme,
  target: Target & { readonly canShorten: boolean },
): Promise<{ decision: "shorten" | Outcome; rounds: Round[] }> {
  for (const rounds: Round[] = [];;) {
    await scheme.solve(target);
    rounds.push(await scheme.estimate(target));
    const decision = decide(rounds, target);
    if (decision !== "cut" && decision !== "raise") return { decision, rounds };
    scheme.refine(decision, target);
  }
}
