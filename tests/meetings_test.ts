/** Parts with their own equations and fields, against closed forms. */
import { assert, assertAlmostEquals, assertRejects } from "@std/assert";
import { InputError, type Problem, Solution, solve } from "../mod.ts";

async function valuesOf(problem: Problem, tolerance = 1e-6) {
  const solution = Solution.fromJSON(JSON.stringify(await solve(problem, { tolerance })));
  assert(solution.report.converged, `${solution.report.outcome}, ${solution.report.estimate}`);
  return (quantity: string, point: Record<string, number> = {}) => solution.evaluate(quantity, point)[0];
}

const WALL: Problem = {
  domain: { x: [0, 3] },
  parts: { brick: "x < 1", wool: "x > 1 and x < 2", board: "rest" },
  fields: ["A", "B"],
  equations: { brick: "2*A_xx = 0", wool: "-0.5*A_xx = 0", board: "B_xx = 0" },
  boundary: { "x = 0": "A = 4", "board and wool": ["B_n = 0.5*A_n", "-B_n = 2*(B - A)"], "x = 3": "B = 0" },
};

Deno.test("three layers with a shared field and a contact resistance add their resistances", async () => {
  const at = await valuesOf(WALL);
  [["A", 1, 3.5], ["A", 2, 1.5], ["B", 2, 1], ["if(x < 2, A, B)", 2.5, 0.5]].forEach(([quantity, x, value]) =>
    assertAlmostEquals(at(String(quantity), { x: Number(x) }), Number(value), 1e-8)
  );
  assert(Number.isNaN(at("A", { x: 2.5 })) && Number.isNaN(at("B_x", { x: 0.5 })));
  assertAlmostEquals(at("integral(B, board)"), 0.5, 1e-8);
});

Deno.test("a heated core in a shell has its jump across a curved contact", async () => {
  const at = await valuesOf({
    domain: { x: [-1, 1], y: [-1, 1] },
    parts: { core: "x^2 + y^2 < 0.25", shell: "rest" },
    fields: ["A", "B"],
    equations: { core: "-laplace(A) = 4", shell: "laplace(B) = 0" },
    boundary: { "core and shell": ["A_n = B_n", "-A_n = 2*(A - B)"], all: "B = -log(x^2 + y^2)/4" },
  }, 1e-4);
  assertAlmostEquals(at("A", { x: 0.1, y: 0.2 }), Math.log(4) / 4 + 0.5 + 0.2, 1e-4);
});

Deno.test("a solute settles to its partition coefficient and keeps its mass", async () => {
  const at = await valuesOf({
    domain: { x: [0, 2], t: [0, 20] },
    parts: { oil: "x < 1", water: "rest" },
    fields: ["a", "b"],
    equations: { oil: "a_t = a_xx", water: "b_t = 2*b_xx" },
    initial: ["a = 1", "b = 0"],
    boundary: { "oil and water": ["a = 3*b", "a_n = 2*b_n"], all: ["a_x = 0", "b_x = 0"] },
  }, 1e-4);
  assertAlmostEquals(at("b", { x: 1.5, t: 20 }), 0.25, 1e-4);
});

Deno.test("slips in parts are refused with their place and cause", async () => {
  const slips: [Partial<Problem>, string][] = [
    [{ parts: { ...WALL.parts, brick: "x < -1" } }, "parts.brick: no point"],
    [{ parts: { ...WALL.parts, brick: "x < 1.5" } }, "overlaps brick"],
    [{ boundary: { "x = 0": "A = 4", "x = 3": "B = 0" } }, "need 2 conditions, and have 0"],
    [{ boundary: { ...WALL.boundary, "brick and board": "A = B" } }, "do not meet"],
    [{ boundary: { "x = 0": "A = 4", "board and wool": ["A = B", "A_x = B_x"] } }, "boundary"],
    [{ solver: { method: "least-squares" } }, "one network"],
  ];
  for (const [change, words] of slips) await assertRejects(() => solve({ ...WALL, ...change }), InputError, words);
});
