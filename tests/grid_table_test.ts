/** Tables over two coordinates. */
import { assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { bicubicSpline } from "../lib/problem/tables/spline.ts";
import { InputError, type Problem, Solution, solve } from "../mod.ts";
import { readProblem } from "../scripts/files/problem_file.ts";
import { testInFolder } from "./support/command.ts";
import { converged, solvedExactly } from "./support/solved.ts";

const line = (count: number): number[] => Array.from({ length: count + 1 }, (_, i) => i / count);
const rowsOf = (count: number, f: (x: number, y: number) => number) =>
  line(count).flatMap((x) => line(count).map((y) => ({ x, y, k: f(x, y) })));
const plate = (table: ReturnType<typeof rowsOf>, rest: Partial<Problem> = {}): Problem => ({
  ...{ domain: { x: [0, 1], y: [0, 1] }, where: { k: { table } } },
  ...{ equations: "laplace(u) = k", boundary: { all: "u = 0" }, ...rest },
});

Deno.test("the spline has every bicubic polynomial, and its slopes, on any grid", () => {
  const places = fc.uniqueArray(fc.integer({ min: 0, max: 20 }), { minLength: 4, maxLength: 9 })
    .map((list) => list.toSorted((a, b) => a - b).map((i) => i / 10));
  const property = fc.property(places, places, fc.nat(100), (xs, ys, part) => {
    const surface = bicubicSpline(xs, ys, xs.map((x) => ys.map((y) => x ** 3 * y ** 2 - 2 * x * y ** 3 + x)));
    const [x, y] = [xs, ys].map((own) => own[0] + (own.at(-1)! - own[0]) * part / 100);
    assertAlmostEquals(surface(x, y, 0, 0), x ** 3 * y ** 2 - 2 * x * y ** 3 + x, 1e-9);
    assertAlmostEquals(surface(x, y, 1, 2), 6 * x * x - 12 * y, 1e-7);
  });
  fc.assert(property, { seed: 4, numRuns: 50 });
});

Deno.test("a tabulated conductivity is differentiated, and is saved with the solution", async () => {
  const solution = await solvedExactly(
    plate(rowsOf(40, (x, y) => Math.exp(x - 2 * y)).reverse(), {
      equations: "div(k*grad(u)) = 0",
      boundary: { all: "u = exp(2*y - x)" },
      exact: { u: "exp(2*y - x)" },
    }),
    1e-5,
  );
  const opened = Solution.fromJSON(JSON.parse(JSON.stringify(solution))), point = { x: 0.33, y: 0.71 };
  assertEquals(opened.evaluate("k*u_x", point), solution.evaluate("k*u_x", point));
  assertAlmostEquals(opened.evaluate("k*u_x", point)[0], -1, 1e-3);
});

Deno.test("one node of a fine grid is not missed", async () => {
  const solution = await converged(plate(rowsOf(200, (x, y) => x === 0.315 && y === 0.62 ? 200 ** 2 : 0)), 1e-3);
  assertAlmostEquals(solution.evaluate("integral(u_n, all)", {})[0], 1, 1e-2);
});

testInFolder("a grid comes from a file, and a hole in it is refused with its place", async (folder) => {
  const lines = rowsOf(4, (x, y) => x + 10 * y).map(({ x, y, k }) => `${y},${k},${x}\n`);
  const read = async (lines: string[]) => {
    await Deno.writeTextFile(`${folder}/k.csv`, `y,load,x\n${lines.join("")}`);
    return await readProblem(`${folder}/p.json`);
  };
  await Deno.writeTextFile(`${folder}/p.json`, JSON.stringify({ ...plate([]), where: { k: { table: "k.csv" } } }));
  const solution = await converged(await read(lines), 1e-3);
  assertAlmostEquals(solution.evaluate("k", { x: 0.1, y: 0.7 })[0], 7.1, 1e-12);
  await assertRejects(() => read(lines.toSpliced(7, 1)), InputError, "no row has x = 0.25, y = 0.5");
  await assertRejects(() => read(lines.with(7, "0.5,,0.25\n")), InputError, "line 9");
});

Deno.test("a grid that repeats a point or is too small is refused", async () => {
  const rows = rowsOf(3, (x) => x);
  await assertRejects(() => solve(plate([...rows, rows[2]])), InputError, "row 17 repeats");
  await assertRejects(() => solve(plate(rows.filter(({ y }) => y < 1))), InputError, "does not span");
});
