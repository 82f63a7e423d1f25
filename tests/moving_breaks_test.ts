/** Sources whose edges move through the patches of a step. */
import { assertAlmostEquals } from "@std/assert";
import fc from "fast-check";
import { slowTest } from "./support/slow.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const between = (min: number, max: number) => fc.double({ min, max, noNaN: true });

Deno.test("a source that ends at a moving place is solved to the tolerance, wherever and however fast it moves", async () => {
  const property = fc.asyncProperty(between(0.1, 0.9), between(-1, 1), between(3, 7), async (from, speed, digits) => {
    await solvedExactly({
      domain: { x: [0, 1], t: [0, 1] },
      where: { from, speed, s: "x - from - speed*t", w: "max(s, 0)^2 + sin(x)*exp(-t)" },
      equations: "u_t = u_xx - if(s > 0, 2*speed*s + 2, 0)",
      initial: "u = w",
      boundary: { all: "u = w" },
      exact: { u: "w" },
    }, 10 ** -digits);
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

slowTest("a source that crosses the rod in a thousandth of the time leaves all its heat", async () => {
  const rod = await converged({
    domain: { x: [0, 1], t: [0, 1] },
    equations: "u_t = u_xx + if(abs(x - 1000*(t - 0.437)) < 0.01, 1e5, 0)",
    initial: "u = 0",
    boundary: { all: "u_x = 0" },
  }, 1e-2);
  assertAlmostEquals(rod.evaluate("integral(u)", { t: 1 })[0], 2, 0.02);
});

slowTest("a round spot that crosses a plate leaves all its heat", async () => {
  const plate = await converged({
    domain: { x: [0, 2], y: [0, 2], t: [0, 0.3] },
    equations: "u_t = 0.2*laplace(u) + if((x - 0.5 - 3*t)^2 + (y - 1)^2 < 0.04, 1, 0)",
    initial: "u = 0",
    boundary: { all: "u_n = 0" },
  }, 2e-2);
  assertAlmostEquals(plate.evaluate("integral(u)", { t: 0.3 })[0] / (0.3 * Math.PI * 0.04), 1, 2e-3);
});

slowTest("a beam under a load that crosses it moves as its modes do", async () => {
  const beam = await converged({
    domain: { x: [0, 1], t: [0, 0.5] },
    equations: "u_tt + u_xxxx = if(abs(x - 0.1 - 1.2*t) < 0.05, 1, 0)",
    initial: ["u = 0", "u_t = 0"],
    boundary: { all: ["u = 0", "u_xx = 0"] },
  }, 1e-3);
  let middle = 0;
  for (let k = Math.PI, t = 0.5; k < 200; k += 2 * Math.PI) {
    const [own, driven, phase] = [k * k, 1.2 * k, 0.1 * k], load = 4 * Math.sin(0.05 * k) / k;
    const free = Math.sin(phase) * Math.cos(own * t) + driven / own * Math.cos(phase) * Math.sin(own * t);
    middle += Math.sin(k / 2) * load * (Math.sin(phase + driven * t) - free) / (own ** 2 - driven ** 2);
  }
  assertAlmostEquals(beam.evaluate("u", { x: 0.5, t: 0.5 })[0] / middle, 1, 2e-3);
});
