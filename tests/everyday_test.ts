/** Everyday problems meet their tolerance, with a true estimate. HLCONC_SLOW=1 adds those that are marked slow. */
import { assert, assertLessOrEqual } from "@std/assert";
import { measureErrors, solve } from "../mod.ts";
import { EVERYDAY } from "./support/everyday.ts";
import { slowTest } from "./support/slow.ts";

/** What evaluating the exact solution and the patches may lose. */
const ROUNDING = 1e-13;

/** The points on which the error is measured, in all blocks together, and the most along one coordinate. */
const POINTS = 1e5, ALONG_ONE = 1e4;

for (const [name, { problem, tolerance, slow }] of Object.entries(EVERYDAY)) {
  (slow ? slowTest : Deno.test)(name, async () => {
    const solution = await solve(problem, { tolerance, threads: 1 });
    const { converged, stop, estimate, blocks, coordinates } = solution.report;
    assert(converged, stop);
    const grid = Math.min(Math.ceil((POINTS / blocks.length) ** (1 / coordinates.length)), ALONG_ONE);
    const error = measureErrors(solution, { grid }).errors.u.l2;
    assertLessOrEqual(error, tolerance);
    assertLessOrEqual(error, 3 * estimate + ROUNDING);
  });
}
