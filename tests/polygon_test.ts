/** Polygons in `inside`, and their edges as places. */
import { assert, assertAlmostEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { pointsIn } from "../lib/geometry/quadrature/points.ts";
import { readProblem as modelOf } from "../lib/problem/read/read.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { testInFolder } from "./support/command.ts";
import { aerofoil, type Corner, isSimple, latticePoints, momentsOf, simplePolygons } from "./support/polygons.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const UNIT = { x: [0, 1], y: [0, 1] } as const;
const within = (plate: Corner[], boundary: Problem["boundary"] = { all: "u = 0" }): Problem => ({
  ...{ domain: UNIT, inside: { plate }, equations: "laplace(u) = 1", boundary },
});

Deno.test("the rules in a polygon have its area and second moment", () => {
  const property = fc.property(simplePolygons(12), (corners) => {
    const model = modelOf(within(corners)), rule = pointsIn(model, model.box, 6, { exact: true })!;
    const found = rule === "all"
      ? [1, 1 / 3]
      : [0, 2].map((power) => rule.shares.reduce((sum, share, p) => sum + share * rule.columns[0][p] ** power, 0));
    momentsOf(corners).forEach((moment, i) => assertAlmostEquals(found[i], moment, 1e-9));
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

Deno.test("a polygon is refused exactly if it crosses or touches itself", () => {
  const property = fc.property(latticePoints(8, 6), (corners) => {
    if (isSimple(corners)) modelOf(within(corners));
    else assertThrows(() => modelOf(within(corners)), InputError, "inside.plate");
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

Deno.test("an equilateral shaft has Saint-Venant's stress function and stiffness", async () => {
  const shaft = await solvedExactly({
    domain: { x: [-2, 1], y: [-2, 2] },
    inside: { shaft: [[-2, 0], [1, "-sqrt(3)"], [1, "sqrt(3)"]] },
    equations: "laplace(u) = -2",
    boundary: { shaft: "u = 0" },
    exact: { u: "(1 - x)*((x + 2)^2 - 3*y^2)/6" },
  }, 1e-9);
  const opened = Solution.fromJSON(JSON.parse(JSON.stringify(shaft)));
  assertAlmostEquals(opened.evaluate("2*integral(u)", {})[0], 9 * Math.sqrt(3) / 5, 1e-8);
});

Deno.test("edges take conditions of their own, with outward normals, round a kept polygon and a hole", async () => {
  const flux = "u_n = exp(x)*(n_x*sin(y) + n_y*cos(y))";
  const plate = await solvedExactly({
    domain: UNIT,
    inside: {
      plate: [[0, 0], [1, 0.1], [0.9, 1], [0.5, 0.7], [0.1, 0.9]],
      slot: { polygon: [[0.3, 0.2], [0.4, 0.5], [0.7, 0.3]], hole: true },
    },
    equations: "laplace(u) = 0",
    boundary: { "plate edges 1, 3-4": "u = exp(x)*sin(y)", "slot edge 2": "u = exp(x)*sin(y)", rest: flux },
    exact: { u: "exp(x)*sin(y)" },
  }, 1e-8);
  assertAlmostEquals(plate.evaluate("integral(1, plate edge 2)", {})[0], Math.hypot(0.1, 0.9), 1e-10);
  assertAlmostEquals(plate.evaluate("integral(n_y, slot edge 3)", {})[0], 0.4, 1e-10);
});

Deno.test("a reentrant corner on a slant is resolved", async () => {
  await solvedExactly({
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { notched: [[0, 0], [-1, -1], [1, -1], [1, 1], [-1, 1]] },
    where: { truth: "(x^2 + y^2)^(1/3)*cos(2*atan2(y, x)/3)" },
    equations: "laplace(u) = 0",
    boundary: { "notched edges 1, 5": "u = 0", rest: "u = truth" },
    exact: { u: "truth" },
  }, 1e-4);
});

testInFolder("an aerofoil's corners come from a file, and the flow round it is symmetric", async (folder) => {
  await Deno.writeTextFile(`${folder}/wing.csv`, `x,y\n${aerofoil(40).join("\n")}\n`);
  await Deno.writeTextFile(
    `${folder}/wing.yaml`,
    "domain: { x: [-1, 2], y: [-1, 1] }\ninside: { wing: { polygon: wing.csv, hole: true } }\n" +
      "equations: laplace(u) = 0\nboundary: { wing: u = 0, rest: u = y }\n",
  );
  const flow = await converged(await readProblem(`${folder}/wing.yaml`), 1e-3);
  assertAlmostEquals(flow.evaluate("integral(1)", {})[0], 6 - momentsOf(aerofoil(40))[0], 1e-9);
  const [above, below] = flow.evaluate("u", { x: 0.3, y: [0.2, -0.2] });
  assertAlmostEquals(above, -below, 1e-3);
  assert(above > 0.14 && above < 0.2);
});

Deno.test("mistakes in polygons and edges are refused with their place", async () => {
  const triangle: Corner[] = [[0, 0], [1, 0], [0, 1]];
  for (
    const [problem, message] of [
      [within([[0, 0], [1, 1], [1, 0], [0, 1]]), "crosses itself: edge 1"],
      [within([[0, 0], [1, 1]]), "three corners"],
      [within([[0, 0], [0.5, 0.5], [1, 1]]), "no area"],
      [within([[0, 0], [1, NaN], [0, 1]]), "inside.plate"],
      [within(triangle, { "plate edge 4": "u = 0", rest: "u = 1" }), "no edge 4"],
      [{ ...within(triangle), inside: { plate: "plate.csv" } }, "reads no files"],
    ] as const
  ) await assertRejects(() => solve(problem), InputError, message);
});
