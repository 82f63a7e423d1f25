/** The jumps of TypeScript functions become breaks, and nothing else that such a function does. */
import { assert, assertEquals, assertLess } from "@std/assert";
import fc from "fast-check";
import { halves } from "../lib/expression/cells.ts";
import { breakIn, breakInTime } from "../lib/problem/features/breaks.ts";
import { readProblem } from "../lib/problem/read/read.ts";
import { measureErrors, type Problem, solve } from "../mod.ts";

type Formula = (point: Readonly<Record<string, number>>) => number;

const line = (f: Formula): Problem => ({ domain: { x: [0, 1] }, where: { f }, equations: "u_xx = f" });
const plane = (f: Formula): Problem => ({
  domain: { x: [0, 1], y: [0, 1] },
  where: { f },
  equations: "u_xx + u_yy = f",
});

/** The places along each axis at which the domain is cut. */
function breaksOf(problem: Problem): number[][] {
  const model = readProblem(problem), boxes = [model.box], places = model.box.map(() => new Set<number>());
  for (const box of boxes) {
    const cut = breakIn(model, box);
    if (!cut) continue;
    places[cut.axis].add(cut.at);
    boxes.push(...halves(box, cut));
  }
  return places.map((along) => [...along].sort((a, b) => a - b));
}

Deno.test("a function's jump is found to the last bit, however small beside its slope", () => {
  const place = fc.noBias(fc.integer({ min: 1e3, max: 999e3 })).map((i) => i / 1000003);
  fc.assert(
    fc.property(place, fc.constantFrom(1e3, -1, -1e-6), (at, size) => {
      const [found] = breaksOf(line(({ x }) => Math.sin(5 * x) + (x > at ? size : 0)));
      assertEquals(found.length, 1);
      assertLess(Math.abs(found[0] - at), 1e-15);
    }),
    { seed: 1, numRuns: 6 },
  );
  assertEquals(breaksOf(line(({ x }) => Math.sign(x - 0.5))), [[0.5]]);
  assertEquals(breaksOf(line(({ x }) => Math.floor(200 * x) % 2))[0].length, 199);
});

Deno.test("all four sides of a rectangle are breaks, and so is a switch in a boundary condition", () => {
  const rectangle: Formula = ({ x, y }) => x > 0.31 && x < 0.4 && y > 0.62 && y < 0.7 ? 1 + x : 0;
  assertEquals(breaksOf(plane(rectangle)), [[0.31, 0.4], [0.62, 0.7]]);
  const model = readProblem({
    ...{ domain: { x: [0, 1], t: [0, 9] }, where: { f: ({ t }) => t >= 2.5 && t < 7 ? 1 : 0 } },
    ...{ equations: "u_t = u_xx", initial: "u = 0", boundary: { "x = 0": "u_x = f", "x = 1": "u = 0" } },
  });
  assertEquals([0, 2.5, 7].map((from) => breakInTime(model, [from, 9])), [2.5, 7, undefined]);
});

Deno.test("fronts, kinks, poles, noise, rounded values and curved jumps are no breaks", () => {
  const unbroken: Formula[] = [
    ({ x }) => Math.tanh((x - 0.3) / 1e-9),
    ({ x }) => Math.sqrt(Math.abs(x - 0.3)),
    ({ x }) => 1 / (x - 0.31234567),
    ({ x }) => (1 - Math.cos(x)) / x ** 2,
    ({ x }) => Math.fround(300 + Math.sin(3 * x)),
  ];
  for (const f of unbroken) assertEquals(breaksOf(line(f)), [[]], `${f}`);
  assertEquals(breaksOf(plane(({ x, y }) => Number(Math.hypot(x - 0.5, y - 0.5) < 0.3 || x + y < 0.3))), [[], []]);
});

Deno.test("a function that jumps is solved as accurately as its formula would be", async () => {
  const pulse: Problem = {
    ...{ domain: { t: [0, 100] }, where: { f: ({ t }) => t > 37 && t < 37.05 ? 20 : 0 } },
    ...{ equations: "u_t = f", initial: "u = 1", exact: { u: "1 + 20*min(max(t - 37, 0), 0.05)" } },
  };
  // 0.300005 is one of the samples.
  const load: Problem = {
    ...line(({ x }) => x > 0.300005 ? 2 : 0),
    ...{ boundary: { "x = 0": ["u = 0", "u_x = 0"] }, exact: { u: "max(x - 0.300005, 0)^2" } },
  };
  for (const problem of [pulse, load]) {
    const solution = await solve(problem, { tolerance: 1e-10 }), { converged, blocks } = solution.report;
    assert(converged);
    assertLess(measureErrors(solution, { grid: 500 }).errors.u.l2, 1e-10);
    assertLess(blocks.reduce((sum, { patches }) => sum + patches!, 0), 12);
  }
});
