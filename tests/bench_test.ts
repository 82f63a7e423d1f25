/** The benchmark's references. Nothing here is timed. */
import { assertAlmostEquals } from "@std/assert";
import { SHOCK } from "../scripts/bench/cases.ts";

Deno.test("the shock's reference starts from its initial data and satisfies Burgers' equation", () => {
  const u = SHOCK.truth, h = 1e-5;
  assertAlmostEquals(u(0.3, 1e-9), -Math.sin(0.3 * Math.PI), 1e-8);
  for (const [x, t] of [[-0.6, 0.1], [0.004, 0.5], [-0.02, 1], [0.99, 1]]) {
    const [left, here, right] = [-h, 0, h].map((step) => u(x + step, t));
    const diffusion = 0.01 / Math.PI * (left - 2 * here + right) / h ** 2;
    assertAlmostEquals((u(x, t + h) - u(x, t - h) + here * (right - left)) / (2 * h), diffusion, 1e-4);
  }
});

Deno.test("the shock's reference agrees with Cole's series of Bessel functions, summed in 90 digits", () => {
  const series = [
    [-0.6, 0.01, 0.9412121307411822],
    [0.004, 0.5, -0.5403746222442003],
    [-0.02, 1, 0.7060816781233498],
    [0.99, 1, -0.00757139551860316],
  ];
  for (const [x, t, u] of series) assertAlmostEquals(SHOCK.truth(x, t), u, 1e-13);
});
