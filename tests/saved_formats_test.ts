/** What a release has saved opens in every later one. tests/support/save_fixtures.ts wrote the files. */
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { FORMAT } from "../lib/solution/saved/write.ts";
import { type Problem, type Solution, solve } from "../mod.ts";
import { readSolution } from "../scripts/files/solution_file.ts";
import { ROOT } from "./support/command.ts";

function assertRod(solution: Solution, times: number[]) {
  for (const t of times) {
    const exact = Math.exp(-(0.1 * Math.PI ** 2 / 4 + 0.5) * t) * Math.sin(0.35 * Math.PI);
    assertAlmostEquals(solution.evaluate("u", { x: 0.7, t })[0], exact, 1e-4);
  }
}

for (let format = 1; format <= FORMAT; format++) {
  const folder = `${ROOT}tests/fixtures/format_${format}`;

  Deno.test(`a solution of format ${format} opens, with its table and its constant`, async () => {
    const solution = await readSolution(`${folder}/solution.json`);
    assertEquals(solution.report.outcome, "converged");
    assertAlmostEquals(solution.report.unknowns.k, 2, 1e-3);
    for (const t of [0.3, 1.1, 2]) {
      assertAlmostEquals(solution.evaluate("u", { t })[0], t - (1 - Math.exp(-2 * t)) / 2, 1e-4);
      assertAlmostEquals(solution.evaluate("push - k*u", { t })[0], 1 - Math.exp(-2 * t), 1e-3);
      assertAlmostEquals(solution.estimatedError("u", { t })[0], 0, 1e-4);
    }
  });

  Deno.test(`a checkpoint of format ${format} opens and resumes`, async () => {
    const resume = await readSolution(folder);
    assertEquals([resume.networks.length, resume.report.converged], [2, false]);
    assertEquals([resume.report.outcome, resume.report.blocks[0].outcome], ["unfinished", "converged"]);
    assertRod(resume, [0.2, 1.3]);
    const solution = await solve(resume.problem as Problem, { resume });
    assert(solution.report.converged);
    assertEquals(solution.networks.slice(0, 2), resume.networks);
    assertRod(solution, [0.2, 1.3, 2]);
  });

  if (format < 2) continue;

  Deno.test(`the modes of format ${format} open`, async () => {
    const solution = await readSolution(`${folder}/modes.json`);
    assertAlmostEquals(solution.report.eigenvalues![1], 4 * Math.PI ** 2, 1e-3);
    assertAlmostEquals(solution.evaluate("u", { x: 0.25 }, { mode: 2 })[0], Math.SQRT2, 1e-3);
  });

  Deno.test(`a solution of format ${format} opens, with the fields that its notation became`, async () => {
    const solution = await readSolution(`${folder}/rewritten.json`);
    assertAlmostEquals(solution.evaluate("im(h)", { x: 0.5, t: 0.3 })[0], 0.5 * Math.sin(0.3), 1e-4);
    assertAlmostEquals(solution.evaluate("b", { t: 0.3 })[0], 1.5 * Math.sin(0.3), 1e-4);
  });

  if (format < 3) continue;

  Deno.test(`steps on patches of format ${format} open, and are marched further`, async () => {
    const resume = await readSolution(`${folder}/stepped.json`), problem = resume.problem as Problem;
    assertRod(resume, [0.2, 1.3, 2]);
    assertRod(await solve({ ...problem, domain: { ...problem.domain, t: [0, 3] } }, { resume }), [1.3, 2.5, 3]);
  });
}

Deno.test("format 2 keeps its spline and its Cartesian r, also when it is extended", async () => {
  const resume = await readSolution(`${ROOT}tests/fixtures/format_2/old_defaults.json`);
  assertAlmostEquals(resume.evaluate("push + laplace(u)", { r: 1.5, t: 0.25 })[0], 3 / 16, 1e-4);
  const longer = await solve({
    domain: { r: [1, 2], t: [0, 2] },
    where: { push: { table: [0, 0.5, 1, 2].map((t) => ({ t, push: 3 * t * t })) } },
    equations: "u_t = laplace(u) + push",
    initial: "u = r",
    boundary: { "r = 1": "u_r = 1", "r = 2": "u_r = 1" },
  }, { resume });
  assertAlmostEquals(longer.evaluate("u", { r: 1.5, t: 1.5 })[0], 1.5 + 1.5 ** 3, 1e-3);
});
