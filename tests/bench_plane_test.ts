/** The references and the FreeFEM scripts of the benchmarks in a plane. Nothing here is timed. */
import { assert, assertAlmostEquals } from "@std/assert";
import fc from "fast-check";
import { runFreeFem } from "../scripts/bench/freefem.ts";
import { RACES as MARCHES, TARGET } from "../scripts/bench/march.ts";
import { sampleOf } from "../scripts/bench/march_cases.ts";
import { RACES } from "../scripts/bench/plane.ts";
import { CYLINDER, errorsOf, L_SHAPE, PLATE, pointsIn } from "../scripts/bench/plane_cases.ts";
import { slowTest } from "./support/slow.ts";

const { PI, cos, sin } = Math, SEEDED = { seed: 1, numRuns: 50 };
const between = (min: number, max: number) => fc.double({ min, max, noNaN: true });
const at = (...points: [number, number][]) => ({
  x: Float64Array.from(points, ([x]) => x),
  y: Float64Array.from(points, ([, y]) => y),
});
const ignore = !await runFreeFem(RACES[0].script, at([0, 0]));

Deno.test("the plate's series meets its conditions on every edge and hole", () => {
  const side = fc.constantFrom(-1, 1);
  fc.assert(
    fc.property(between(-0.5, 0.5), side, side, (s, a, b) => {
      assertAlmostEquals(PLATE.truth(s, a / 2), 1, 1e-13);
      assertAlmostEquals(PLATE.truth(a / 2, s), 1, 1e-13);
      assertAlmostEquals(PLATE.truth(0.3 * a + 0.1 * cos(2 * PI * s), 0.3 * b + 0.1 * sin(2 * PI * s)), 0, 1e-13);
    }),
    SEEDED,
  );
});

Deno.test("the references of the plate and the L-shape equal their means over circles", () => {
  for (const [{ truth }, x, y] of [[PLATE, 0.1, 0.2], [PLATE, -0.44, 0.44], [L_SHAPE, -0.1, -0.6]] as const) {
    const ring = Array.from({ length: 64 }, (_, i) => truth(x + 0.05 * cos(PI * i / 32), y + 0.05 * sin(PI * i / 32)));
    assertAlmostEquals(ring.reduce((a, b) => a + b) / ring.length, truth(x, y), 1e-13);
  }
});

Deno.test("FreeFEM agrees with the references of the plate and the L-shape", { ignore }, async () => {
  for (const { given, script } of RACES.filter(({ given, target }) => given.truth && target === 1e-5)) {
    const points = pointsIn(given, 500), { fields } = (await runFreeFem(script, points))!;
    const [error] = errorsOf(fields, [points.x.map((x, i) => given.truth!(x, points.y[i]))]);
    assert(error < 3e-5, `${given.name}: ${error}`);
  }
});

Deno.test("FreeFEM's cylinder has Schäfer and Turek's pressure difference", { ignore }, async () => {
  const { script } = RACES.find(({ given }) => given === CYLINDER)!;
  const [, , p] = (await runFreeFem(script, at([0.15, 0.2], [0.25, 0.2])))!.fields;
  assertAlmostEquals(p[0] - p[1], 0.11752017, 5e-4);
});

Deno.test("FreeFEM's cavity has Botella and Peyret's extrema, and no pressure at the origin", { ignore }, async () => {
  const points = at([0.5, 0.1717], [0.1578, 0.5], [0.9092, 0.5], [0, 0]);
  const [u, v, p] = (await runFreeFem({ file: "cavity.edp", macros: { CELLS: 32 } }, points))!.fields;
  [-0.3885698, 0.3769447, -0.5270771, 0].forEach((known, i) => assertAlmostEquals([u, v, v, p][i][i], known, 2e-3));
});

slowTest("FreeFEM's marches agree with the closed forms of the blob, the square and the brick", async () => {
  for (const { given, script } of ignore ? [] : MARCHES) {
    const { points, truth } = sampleOf(given, 2000), { fields } = (await runFreeFem(script, points))!;
    const [error] = errorsOf(fields, [truth]);
    assert(error < 2 * TARGET, `${given.name}: ${error}`);
  }
});
