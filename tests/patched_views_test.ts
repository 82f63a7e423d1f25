/** Figures, summaries, norms and bounds of patched solutions. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertStringIncludes, assertThrows } from "@std/assert";
import type { Box } from "../lib/expression/cells.ts";
import { boxOf } from "../lib/network.ts";
import { summaryHtml, summaryText } from "../lib/notebook/display.ts";
import { kernels } from "../lib/numerics/wasm/wat.ts";
import { plotPatches, plotProfiles, plotSolution } from "../lib/plot/mod.ts";
import { patchesIn } from "../lib/solution/patches/tree.ts";
import { errorBounds, heat, InputError, measureErrors, type Problem, Solution } from "../mod.ts";
import { writeSolution } from "../scripts/files/solution_file.ts";
import { summarise } from "../scripts/terminal/summary.ts";
import { hlconc, testInFolder } from "./support/command.ts";
import { linesOf, panelsOf, readMap, segmentsOf, titlesOf } from "./support/figure.ts";
import { DISK, madeUpBlock, ROD, solutionFrom } from "./support/made_up.ts";
import { outsideDisk, patchedBlock } from "./support/patched.ts";

const REST = {
  standardErrors: {},
  noise: {},
  warnings: [],
  advice: [],
  options: {},
  stop: "done",
  tolerance: 1,
  seconds: 1,
};
const wave = (x: number, t: number) => [Math.sin(2 * x - t)];
const rod = solutionFrom(ROD, [patchedBlock(ROD, [1, 3], wave), patchedBlock(ROD, [3, 4], wave, { seed: 1 })], REST);

Deno.test("a saved patched solution is evaluated without a kernel", () => {
  assertAlmostEquals(Solution.fromJSON(rod.toJSON()).evaluate("u*u_x", { x: 1, t: 3.5 })[0], Math.sin(-3), 1e-8);
  assertEquals(kernels.size, 0);
});

Deno.test("the partition is drawn over the field, with every patch's edges and no others", () => {
  const figure = plotPatches(rod), [panel] = panelsOf(figure), segments = segmentsOf(panel);
  assertEquals(titlesOf(figure), ["u on 16 patches"]);
  assertAlmostEquals(readMap(panel)(2, 1.5), Math.sin(1), 0.03);
  const isDrawn = (t: number, x: number) =>
    segments.some(([[t0, x0], [t1, x1]]) => t > t0 - 0.01 && t < t1 + 0.01 && x > x0 - 0.01 && x < x1 + 0.01);
  for (const [, [x, t]] of rod.networks.flatMap(({ patches, inputs }) => patchesIn(patches!, boxOf(inputs)))) {
    const [midX, midT] = [x, t].map(([low, high]) => (low + high) / 2);
    assert(x.every((end) => isDrawn(midT, end)) && t.every((end) => isDrawn(end, midX)) && !isDrawn(midT, midX));
  }
});

Deno.test("the partition of lines, slices, regions and single networks", () => {
  assertEquals(titlesOf(plotPatches(rod, { at: { t: [3, 4] } })), ["u on 4 patches, t = 3", "u on 4 patches, t = 4"]);
  const mixed = solutionFrom(ROD, [madeUpBlock(ROD, [1, 3], 0), patchedBlock(ROD, [3, 4], wave)], REST);
  assertEquals(titlesOf(plotPatches(mixed, { of: "u_x" })), ["u_x on 8 patches and 1 network"]);
  const square: Problem = { domain: { x: [0, 1], y: [0, 1], t: [0, 2] }, equations: "u_t = -u", initial: "u = x" };
  const sliced = solutionFrom(square, [patchedBlock(square, [0, 2], wave, { degree: 1 })], REST);
  assertEquals(titlesOf(plotPatches(sliced)), [0, 1, 2].map((t) => `u on 4 patches, t = ${t}`));
  const rim = { outside: outsideDisk, cuts: (_: Box, depth: number) => depth < 7, degree: 2 };
  const [at] = panelsOf(plotPatches(solutionFrom(DISK, [patchedBlock(DISK, undefined, wave, rim)], REST))).map(readMap);
  assertEquals(at(0.9, 0.9), NaN);
  assertThrows(() => plotPatches(rod, { show: "error" } as never), InputError, "plotPatches has no such option");
});

Deno.test("a spot far narrower than a line's samples keeps its height", () => {
  const cuts = ([[low, high]]: Box) => low < 0.7013 + 1e-5 && high > 0.7013 - 1e-5 && high - low > 4e-6;
  const line: Problem = { domain: { x: [0, 2] }, equations: "u_xx = 0", boundary: { all: "u = 0" } };
  const spot = solutionFrom(line, [
    patchedBlock(line, undefined, (x) => [Math.exp(-(((x - 0.7013) / 2e-6) ** 2))], { cuts }),
  ], REST);
  for (const figure of [plotSolution(spot), plotProfiles(spot), plotPatches(spot)]) {
    const [x, u] = linesOf(panelsOf(figure)[0])[0].reduce((a, b) => b[1] > a[1] ? b : a);
    assertAlmostEquals(x, 0.7013, 0.01);
    assertAlmostEquals(u, 1, 0.02);
  }
});

testInFolder("plot draws the partition of a solution that has been cut", async (folder) => {
  await writeSolution(
    folder,
    solutionFrom(ROD, [{
      ...patchedBlock(ROD, [1, 4], wave),
      report: { ...rod.report.blocks[0], t: [1, 4], history: [{ iteration: 1, loss: 1 }] },
    }], REST),
  );
  const { out, err } = await hlconc(folder, "plot .");
  assertStringIncludes(out, "patches.svg", err);
  assertStringIncludes(await Deno.readTextFile(`${folder}/patches.svg`), "u on 8 patches");
});

Deno.test("summaries of hundreds of blocks are short, and count the patches", () => {
  const blocks = Array.from(
    { length: 500 },
    (_, i) => ({ ...rod.report.blocks[0], hidden: [66], t: [1000 + i / 1e4, 1000 + (i + 1) / 1e4] as const }),
  );
  const report = { ...rod.report, estimates: { u: 1e-7 }, threads: 1, blocks }, text = summarise(report);
  assertLess(text.split("\n").length, 30);
  for (const part of [/ patches /, /^all +4000 /m, /^500 +1000.0499 to 1000.05 /m]) assert(part.test(text), text);
  assertStringIncludes(summaryText(report), "4,000 patches in 500 blocks");
  assertStringIncludes(summaryHtml(report), "<th>patches</th>");
});

Deno.test("patches have true errors, and bounds that say they are no proof", () => {
  const problem = heat({ exact: "exp(-t)*sin(x)", domain: { x: [0, 1], t: [0, 1] } });
  const high = (x: number, t: number) => [1.001 * Math.exp(-t) * Math.sin(x)];
  const solution = solutionFrom(
    problem,
    [patchedBlock(problem, [0, 0.5], high), patchedBlock(problem, [0.5, 1], high)],
    REST,
  );
  assertAlmostEquals(measureErrors(solution, { grid: 20 }).errors.u.l2, 1e-3, 1e-9);
  const { blocks, outside, summary } = errorBounds(solution, { points: 100 });
  for (const { error, size } of blocks) assertAlmostEquals(error! / size, 1e-3, 1e-5);
  assertEquals(outside, ["The network is made of patches, and the theorems cover only one smooth network a block."]);
  assertStringIncludes(summary, "The theorems do not cover patches");
});
