/** The problems of scripts/examples that have a jump, a corner, a front or a kink, at tolerances that are quick. */
import { assert, assertAlmostEquals } from "@std/assert";
import { solve } from "../mod.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { ROOT } from "./support/command.ts";

const example = (name: string) => readProblem(`${ROOT}scripts/examples/${name}.yaml`);

for (const [name, tolerance] of Object.entries({ wall: 1e-8, corner: 1e-3, front: 1e-4, string: 2e-2 })) {
  Deno.test(`${name}.yaml meets its closed form, with an estimate that is not far too low`, async () => {
    const { converged, estimate, errors } = (await solve(await example(name), { tolerance })).report;
    assert(converged && errors!.u.l2 < Math.min(tolerance, 3 * estimate), `${errors!.u.l2}, estimated ${estimate}`);
  });
}

Deno.test("the shock is as steep as the Cole-Hopf solution", async () => {
  const shock = await solve(await example("shock"), { tolerance: 1e-6 });
  assertAlmostEquals(shock.evaluate("u_x", { x: 0, t: 1.6037 / Math.PI })[0], -152.005, 0.02);
});
