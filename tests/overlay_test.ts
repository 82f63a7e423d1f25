/** What is drawn over maps, and animations, read back against the axes and held against closed forms. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertStringIncludes, assertThrows } from "@std/assert";
import { plotAnimation, plotProfiles, plotSolution } from "../lib/plot/mod.ts";
import { InputError, type Problem } from "../mod.ts";
import { writeSolution } from "../scripts/files/solution_file.ts";
import { hlconc, testInFolder } from "./support/command.ts";
import { frameOf, linesOf, panelsOf, readMap, textsOf, titlesOf, tracesOf } from "./support/figure.ts";
import { DISK, madeUp, ROD, solutionFrom } from "./support/made_up.ts";
import { patchedBlock } from "./support/patched.ts";

const { hypot, sin } = Math, REST = { standardErrors: {} };
const BOX: Problem = { ...DISK, domain: { x: [-2, 2], y: [-1, 1] }, inside: {}, boundary: { all: "u = 0" } };
const box = madeUp(BOX, [], REST), disk = madeUp(DISK, [], REST);
const wave = (x: number, t: number) => [sin(2 * x - t)];
const rod = solutionFrom(ROD, [patchedBlock(ROD, [1, 4], wave)], REST);

Deno.test("an outline follows curves between the pixels, and keeps corners", () => {
  const inside = { rim: "x^2 + y^2 < 1", hole: "abs(x - 0.13) + 2*abs(y) > 0.4" };
  const [panel] = panelsOf(
    plotSolution(madeUp({ ...DISK, inside, boundary: { all: "u = 0" } }, [], REST), { of: "x*y" }),
  );
  const [hole, rim] = tracesOf(panel, '[aria-label="outline"]')[0].sort((a, b) => a.length - b.length);
  rim.slice(1).forEach(([x, y], i) => assertAlmostEquals(hypot(x + rim[i][0], y + rim[i][1]) / 2, 1, 1e-3));
  assertLess(hole.length, 7);
  for (const [x, y] of [[0.53, 0], [-0.27, 0], [0.13, 0.2], [0.13, -0.2]]) {
    assert(hole.some((at) => hypot(at[0] - x, at[1] - y) < 1e-3));
  }
});

Deno.test("contours lie at their levels, are closed where those are, and pass saddles without crossing", () => {
  const contours = (of: string, options: object) =>
    tracesOf(panelsOf(plotSolution(box, { of, zoom: 1, ...options }))[0], '[aria-label="contours"] path');
  contours("x^2 + 4*y^2", { levels: [0.5, 2] }).forEach(([line, ...more], i) => {
    assertEquals(more, []);
    assertAlmostEquals(hypot(line[0][0] - line.at(-1)![0], line[0][1] - line.at(-1)![1]), 0, 1e-9);
    for (const [x, y] of line) assertAlmostEquals(x * x + 4 * y * y, [0.5, 2][i], 0.01);
  });
  const even = contours("x + y/100", { contours: 8 }).map(([[[x]]]) => Math.round(10 * x) / 10 + 0);
  assertEquals(even, [-1.5, -1, -0.5, 0, 0.5, 1, 1.5]);
  const [branches] = contours("x*y", { levels: 1e-6 });
  assertEquals(
    branches.map((line) => Math.abs(Math.sign(line[0][0] + line[0][1]) + Math.sign(line.at(-1)![0] + line.at(-1)![1]))),
    [2, 2],
  );
  assertEquals(contours("1e-9*sin(40*x)*sin(40*y)", { levels: 0, limits: [-1, 1] }), []);
});

Deno.test("streamlines keep the stream function and stay in the region; arrows point along the pair", () => {
  const [panel] = panelsOf(plotSolution(disk, { streamlines: ["-2*y", "x"], zoom: 1 }));
  const [lines] = tracesOf(panel, '[aria-label="streamlines"] path');
  assert(lines.length > 6);
  for (const line of lines) {
    const [psi, ...others] = line.map(([x, y]) => hypot(x, Math.SQRT2 * y)), [[x0, y0], [x1, y1]] = line;
    for (const other of others) assertAlmostEquals(other, psi, 3e-3);
    assert(x0 * y1 - y0 * x1 > 0 && line.every(([x, y]) => hypot(x, y) < 1.01));
  }
  assertAlmostEquals(readMap(panel)(0.3, 0.2), 0.5, 0.03);

  const figure = plotSolution(box, { arrows: ["x", "1"], range: { x: [0, 2] }, zoom: 1 });
  const shafts = tracesOf(panelsOf(figure)[0], '[aria-label="arrows"] path')[0].filter(({ length }) => length === 2);
  assert(shafts.length > 100 && textsOf(figure).some((text) => text.startsWith("Arrows of (x, 1)")));
  for (const [[x0, y0], [x1, y1]] of shafts) {
    assertAlmostEquals(Math.atan2(x1 - x0, y1 - y0), Math.atan((x0 + x1) / 2), 0.03);
    assertAlmostEquals((y1 - y0) / (shafts[0][1][1] - shafts[0][0][1]), 1, 0.05);
  }
});

Deno.test("colours stop short of a pole, and not of a smooth peak", () => {
  const pole = plotSolution(box, { of: "y + 0.1/sqrt((x - 2)^2 + (y - 1)^2)", zoom: 1 });
  assert(textsOf(pole).some((text) => text.endsWith("beyond its colours.")));
  assertAlmostEquals(readMap(panelsOf(pole)[0])(-1, -0.5), -0.47, 0.02);
  for (const width of [0.01, 0.1]) {
    const peak = plotSolution(box, { of: `exp(-(x^2 + y^2)/${width}^2)`, zoom: 1 });
    assert(!textsOf(peak).some((text) => text.includes("beyond")));
  }
  const [at] = panelsOf(plotSolution(box, { of: "x + y", limits: [0, 1], zoom: 1 })).map(readMap);
  [[-1, 0], [0.4, 0.4], [1.9, 1]].forEach(([x, value]) => assertAlmostEquals(at(x, 0), value, 0.02));
});

Deno.test("each chosen mode is drawn under its eigenvalue", () => {
  const string: Problem = {
    ...BOX,
    domain: { x: [0, Math.PI] },
    equations: "-u_xx = E*u",
    eigenvalue: { name: "E", count: 2 },
  };
  const [first, second] = [1, 2].map((n) => patchedBlock(string, undefined, (x) => [sin(n * x)]));
  const modes = solutionFrom(string, [{ ...first, further: [second] }], { ...REST, eigenvalues: [1, 4] });
  assertEquals(titlesOf(plotSolution(modes, { mode: "all" })), ["u, mode 1, E = 1", "u, mode 2, E = 4"]);
  for (const [x, u] of linesOf(panelsOf(plotProfiles(modes, { mode: 2 }))[0])[0]) {
    assertAlmostEquals(u, sin(2 * x), 0.02);
  }
  assertThrows(() => plotSolution(modes, { mode: 3 }), InputError, "has 2 modes");
});

Deno.test("an animation shows one time after another on one scale, with no script", () => {
  const film = plotAnimation(rod, { frames: 4 });
  [1, 2, 3, 4].forEach((t, i) => {
    const frame = frameOf(film, (i + 0.5) / 4), [line, ...more] = linesOf(panelsOf(frame)[0]);
    assertEquals([titlesOf(frame), more], [[`u, t = ${t}`], []]);
    for (const [x, u] of line) assertAlmostEquals(u, sin(2 * x - t), 0.02);
  });
  const plate = madeUp(
    { ...DISK, domain: { ...DISK.domain, t: [0, 2] }, equations: "u_t = laplace(u)", initial: "u = 0" },
    [0, 2],
    REST,
  );
  const title = "</title><script>alert(1)</script>";
  const maps = plotAnimation(plate, {
    of: "x*t + y",
    at: { t: [0, 2] },
    contours: true,
    arrows: ["t", "1"],
    title,
    zoom: 1,
  });
  [0, 2].forEach((t) => assertAlmostEquals(readMap(panelsOf(frameOf(maps, t / 3))[0])(0.5, 0.25), t / 2 + 0.25, 0.05));
  assertEquals(maps.svg.match(/aria-label="(outline|x-axis tick label)"/g)!.length, 2);
  assert(!maps.svg.includes("<script") && maps.html.includes(maps.svg));
  assertEquals([maps.html.match(/<script/g)!.length, maps.html.match(/(src|href)="(?!data:)/g)], [1, null]);
  assertStringIncludes(Reflect.get(maps, Symbol.for("Jupyter.display"))()["text/html"], "<img ");
});

Deno.test("bad overlays and animations are refused with the cause", () => {
  const cases: [() => unknown, string][] = [
    [() => plotSolution(box, { contours: 0.5 }), "use levels"],
    [() => plotSolution(box, { contours: 3, levels: [1] }), "Leave one"],
    [() => plotSolution(box, { arrows: ["u"] as never }), "two fields or expressions"],
    [() => plotSolution(box, { streamlines: true }), "Name the two"],
    [() => plotSolution(box, { streamlines: ["u", "w"] }), '"w"'],
    [() => plotSolution(box, { limits: [1, 0] }), "a low number"],
    [() => plotSolution(box, { range: { x: [0, 3] } }), "outside what is solved"],
    [() => plotSolution(disk, { range: { x: [0.9, 1], y: [0.9, 1] } }), "no point of it"],
    [() => plotSolution(box, { zoom: 99 }), "from 0.5 to 4"],
    [() => plotSolution(box, { mode: 2 }), "no eigenvalue"],
    [() => plotSolution(rod, { at: { t: 1 }, contours: true }), "is a line"],
    [() => plotAnimation(box), "no time"],
    [() => plotAnimation(rod, { frames: 1e6 }), "from 2 to 240"],
    [() => plotAnimation(rod, { at: { t: 1 } }), "several values of t"],
    [() => plotAnimation(rod, { axes: ["x", "t"] }), "cannot be an axis"],
    [() => plotAnimation(rod, { seconds: 0 }), "seconds"],
  ];
  for (const [draw, cause] of cases) assertStringIncludes(assertThrows(draw, InputError).message, cause);
});

testInFolder("plot writes the library's animation and overlays", async (folder) => {
  await writeSolution(folder, rod);
  await Deno.writeTextFile(`${folder}/film.html`, plotAnimation(rod, { frames: 2 }).html);
  assertEquals((await hlconc(folder, "plot . --frames 3 --seconds 2 --out film.html")).err, "");
  assertEquals(await Deno.readTextFile(`${folder}/film.html`), plotAnimation(rod, { frames: 3, seconds: 2 }).html);
  const { out } = await hlconc(
    folder,
    "plot . --of u --levels -1/2,0 --arrows 1,u_x --range x=0:1 --limits -2,2 --out -",
  );
  const options = { of: "u", levels: [-0.5, 0], arrows: ["1", "u_x"], range: { x: [0, 1] }, limits: [-2, 2] } as const;
  assertEquals(out, plotSolution(rod, options).svg);
});
