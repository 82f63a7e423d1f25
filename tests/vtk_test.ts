/** VTK files of solutions that hold closed forms, read back by another program. */
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import fc from "fast-check";
import type { Box } from "../lib/expression/cells.ts";
import { determinant, meshOf } from "../lib/plot/mesh/mesh.ts";
import { vectorsOf } from "../lib/plot/options.ts";
import { toVtk, type VtkOptions } from "../lib/plot/vtk/files.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import { InputError, type Problem, type Solution } from "../mod.ts";
import { main } from "../scripts/commands/export.ts";
import { writeTogether } from "../scripts/commands/write_together.ts";
import { namesIn } from "../scripts/files/folder.ts";
import { ended, hlconc, start, testInFolder } from "./support/command.ts";
import { DISK, madeUp, ROD, solutionFrom } from "./support/made_up.ts";
import { readVtk, testWithMeshio } from "./support/meshio.ts";
import { type ClosedForm, outsideDisk, patchedBlock, type TreeOptions } from "./support/patched.ts";

const { PI, hypot, sin, sqrt } = Math;
const SQUARE = { x: [-1, 1], y: [-1, 1] } as const, CUBE = { ...SQUARE, z: [-1, 1] } as const;
const region = (domain: Problem["domain"], inside: Problem["inside"]): Problem => (
  { domain, inside, equations: "laplace(u) = 0", boundary: { all: "u = 0" } }
);
const holding = (problem: Problem, form: ClosedForm, options?: TreeOptions) =>
  solutionFrom(problem, [patchedBlock(problem, undefined, form, { degree: 4, ...options })]);
const wave = (x: number, t: number) => [sin(2 * x - t)];
const rod = solutionFrom(ROD, [patchedBlock(ROD, [1, 3], wave), patchedBlock(ROD, [3, 4], wave, { seed: 1 })]);

/** The path of the file to open. */
function saved(folder: string, name: string, solution: Solution, options: VtkOptions = {}): string {
  const files = toVtk(solution, { name, ...options });
  for (const { name, text } of files) Deno.writeTextFileSync(`${folder}/${name}`, text);
  return `${folder}/${files.names.at(-1)}`;
}

testWithMeshio("grids fill their regions without cracks, and hold the fields at their points", (folder) => {
  const lens = 2 * PI / 3 - sqrt(3) / 2, form = (x: number, y = 0, z = 0) => [1 + x * y - z + x * x / 4];
  // The region, its size and that of its surface, and how near they must be.
  const cases: [Problem, number, number, number][] = [
    [region({ x: [-1, 1] }, { gap: "abs(x - 0.1) > 0.3" }), 1.4, 4, 1e-12],
    [DISK, PI, 2 * PI, 1e-3],
    [region(SQUARE, { pin: "(x - 0.3)^2 + (y - 0.41)^2 > 0.002^2" }), 4 - 4e-6 * PI, 8 + 0.004 * PI, 1e-5],
    [region(SQUARE, { notch: "min(x - 0.1, 0.3 - y) < 0" }), 4 - 0.9 * 1.3, 8, 1e-12],
    [region(SQUARE, { diamond: "abs(x - 0.01) + 3*abs(y) < 0.9" }), 0.54, 1.2 * sqrt(10), 1e-12],
    [region(SQUARE, { a: "(x - 0.5)^2 + y^2 < 1", b: "(x + 0.5)^2 + y^2 < 1" }), lens, 4 * PI / 3, 1e-3],
    [region(CUBE, { notch: "min(x - 0.1, y - 0.2, z - 0.3) < 0" }), 8 - 0.9 * 0.8 * 0.7, 24, 1e-12],
    [region(CUBE, { ball: "x^2 + y^2 + z^2 < 1", lid: "z < 0.5" }), 9 * PI / 8, 3.75 * PI, 2e-2],
  ];
  const solutions = cases.map(([problem]) => holding(problem, form));
  const grids = readVtk(...solutions.map((one, i) => saved(folder, `${i}`, one, { tolerance: i < 6 ? 0.01 : 0.2 })));
  grids.forEach(({ type, points, arrays, measure, surface, smallest }, i) => {
    const [{ domain }, size, around, slack] = cases[i];
    assertEquals(type, ["line", "triangle", "tetra"][Object.keys(domain).length - 1]);
    assertAlmostEquals(measure / size, 1, slack, `size ${i}: ${measure / size}`);
    assertAlmostEquals(surface / around, 1, slack, `surface ${i}: ${surface / around}`);
    assert(smallest > 0, `cell ${i}: ${smallest}`);
    points.forEach(([x, y, z], p) => assertAlmostEquals(arrays.u[p], form(x, y, z)[0], 2e-3));
    const columns = Object.keys(domain).map((name, k) => [name, points.map((point) => point[k])]);
    assert(solutions[i].evaluate("u", Object.fromEntries(columns)).every((value, p) => value === arrays.u[p]));
  });
  const [disk, cap] = [grids[1], grids[7]];
  for (const p of disk.outer) assertAlmostEquals(hypot(...disk.points[p]), 1, 1e-9);
  for (const p of cap.outer) assertAlmostEquals(Math.max(hypot(...cap.points[p]), 2 * cap.points[p][2]), 1, 1e-9);
  assertAlmostEquals(disk.integrals.u, PI + PI / 16, 5e-3);
});

Deno.test("a polygon keeps its area and its corners, kept or cut out", () => {
  const radii = fc.array(fc.integer({ min: 15, max: 95 }), { minLength: 3, maxLength: 12 });
  const property = fc.property(radii, fc.boolean(), (radii, hole) => {
    const polygon = radii.map((r, i) => [Math.cos, sin].map((f) => r / 100 * f(0.1 + 2 * PI * i / radii.length)));
    const area = radii.reduce((sum, r, i) => sum + r * radii.at(i - 1)! / 2e4, 0) * sin(2 * PI / radii.length);
    const model = checkProblem(region(SQUARE, { shape: { polygon, hole } }));
    const options = { over: { box: model.box }, tolerance: 1e-3, most: 1e5 };
    const { points, cells } = meshOf(model, { axes: ["x", "y"], fixed: new Map() }, options);
    let sum = 0;
    for (let start = 0; start < cells.length; start += 3) sum += determinant(points, cells, start) / 2;
    assertAlmostEquals(sum, hole ? 4 - area : area, 1e-6);
    for (const [x, y] of polygon) assert(points[0].some((at, p) => hypot(at - x, points[1][p] - y) < 3e-4));
  });
  fc.assert(property, { seed: 1, numRuns: 3 });
});

testWithMeshio("series, slices, layers, vectors, complex fields and modes", async (folder) => {
  const flow: Problem = {
    ...DISK,
    fields: ["u", "v"],
    equations: ["laplace(u) + v_y = 0", "laplace(v) = 0"],
    boundary: { rim: ["u = 0", "v = 0"] },
  };
  const turning = holding(flow, (x, y) => [-y, x], { outside: outsideDisk, degree: 7 });
  const pulse: Problem = { ...ROD, where: {}, complex: ["u"], equations: "i*u_t = u_xx" };
  const complex = solutionFrom(pulse, [patchedBlock(pulse, [1, 4], (x, t) => [x, t], { degree: 7 })]);
  const string: Problem = {
    ...region({ x: [0, PI] }, {}),
    equations: "-u_xx = E*u",
    eigenvalue: { name: "E", count: 2 },
  };
  const [first, second] = [1, 2].map((n) => patchedBlock(string, undefined, (x) => [sin(n * x)]));
  const modes = solutionFrom(string, [{ ...first, further: [second] }], { eigenvalues: [1, 4] });
  const cuts = ([[low, high]]: Box, depth: number) => low === -1 && high + 1 > 1e-6 && depth < 60;
  const line = region({ x: [-1, 1] }, {}),
    layer = holding(line, (x) => [Math.exp(-(x + 1) / 1e-5)], { cuts, degree: 8 });
  const odd = `<a & "b">`;
  await Deno.writeTextFile(`${folder}/solution.json`, JSON.stringify(rod));
  const { code, out, err } = await hlconc(folder, "export . --format vtk --frames 4 --of u_x --estimate --threads 1");
  assertEquals(code, 0, err);
  assertStringIncludes(out, "Arrays: u, u_x and error(u).");

  const [turned, slice, parts, both, one, thin, ...series] = readVtk(
    saved(folder, "flow", turning, { of: "if(x < 2, v_x - u_y, 0)", vectors: { [odd]: ["x", "2*y"] }, tolerance: 0.1 }),
    saved(
      folder,
      "slice",
      holding(region(CUBE, {}), (x, y, z) => [x + y * z], { degree: 7, cuts: (_, depth) => depth < 2 }),
      { at: { y: 0.25 } },
    ),
    saved(folder, "complex", complex, { at: { t: 2 } }),
    saved(folder, "modes", modes),
    saved(folder, "mode", modes, { mode: 2, of: "E" }),
    saved(folder, "layer", layer),
    `${folder}/vtk/solution.pvd`,
    saved(folder, "a & 'b'", rod, { at: { t: [3.5, 1.5] } }),
  );
  const expect = ({ points, arrays }: typeof one, name: string, form: (...at: number[]) => number[]) =>
    points.forEach((at, p) =>
      [arrays[name][p]].flat().forEach((value, k) => assertAlmostEquals(value, form(...at)[k], 1e-4))
    );
  expect(turned, "uv", (x, y) => [-y, x, 0]);
  expect(turned, odd, (x, y) => [x, 2 * y, 0]);
  expect(turned, "if(x < 2, v_x - u_y, 0)", () => [2]);
  expect(slice, "u", (x, y, z) => [y === 0.25 ? x + y * z : NaN]);
  assertEquals(Object.keys(parts.arrays), ["re(u)", "im(u)", "abs(u)"]);
  expect(parts, "abs(u)", (x) => [hypot(x, 2)]);
  for (const n of [1, 2]) expect(both, `u_mode${n}`, (x) => [sin(n * x)]);
  assertEquals(both.constants.eigenvalues, [1, 4]);
  expect(one, "u", (x) => [sin(2 * x)]);
  expect(one, "E", () => [4]);
  assertAlmostEquals(thin.integrals.u / 1e-5, 1, 1e-3);
  assertEquals(series.map(({ time }) => time), [1, 2, 3, 4, 1.5, 3.5]);
  for (const frame of series) {
    assertEquals(frame.constants.TimeValue, [frame.time]);
    expect(frame, "u", (x) => wave(x, frame.time!));
    assertAlmostEquals(frame.integrals.u, (Math.cos(frame.time!) - Math.cos(4 - frame.time!)) / 2, 2e-4);
  }
  expect(series[1], "u_x", (x) => [2 * Math.cos(2 * x - 2)]);
});

Deno.test("fields form a vector by their names, unless they only react and diffuse", () => {
  const found = (fields: string[], term: string) =>
    vectorsOf(checkProblem({
      domain: { y: [0, 1], x: [0, 1] },
      fields,
      equations: fields.map((name) => `laplace(${name}) = ${term}`),
      boundary: { all: fields.map((name) => `${name} = 0`) },
    })).map(({ name, components }) => `${name}: ${components}`);
  assertEquals(found(["u", "v"], "u*v"), []);
  assertEquals(found(["p", "v", "u"], "v_xy"), ["uv: u,v"]);
  assertEquals(found(["Ex", "Ey", "c1", "c2", "flux"], "1"), ["E: Ex,Ey"]);
});

Deno.test("bad options are refused before any file is made", () => {
  const four = madeUp(region({ ...CUBE, w: [0, 1] }, {})), disk = madeUp(DISK);
  const cases: [Solution, object, string][] = [
    [rod, { frame: 3 }, 'Did you mean "frames"?'],
    [rod, { frames: 1.5 }, "whole number"],
    [rod, { frames: 3, at: { t: [1, 2] } }, "lists the times"],
    [rod, { at: { t: 9 } }, "outside what is solved"],
    [rod, { at: { x: [0, 1] } }, "Only t may"],
    [rod, { at: { x: 1, t: 1 } }, "fixes every coordinate"],
    [rod, { of: "w" }, '"w"'],
    [rod, { mode: 2 }, "no eigenvalue"],
    [rod, { name: "../up" }, "no folder"],
    [disk, { frames: 3 }, "both time and space"],
    [disk, { vectors: { q: ["u_x"] } }, "along each of x and y"],
    [disk, { vectors: { u: ["x", "y"] } }, "has that name"],
    [four, {}, "at most three axes"],
  ];
  for (const [solution, options, cause] of cases) {
    assertStringIncludes(assertThrows(() => toVtk(solution, options), InputError).message, cause);
  }
});

testInFolder("export replaces a series only when forced, and then leaves none of its frames", async (folder) => {
  await Deno.writeTextFile(`${folder}/solution.json`, JSON.stringify(rod));
  await writeTogether(
    `${folder}/out`,
    ["a.pvd", "a_0007.vtu", "a_notes.vtu"].map((name) => ({ name, content: "old" })),
  );
  const refusals = {
    "--format vtk --out OUT/a.pvd": "Add --force",
    "--format vtk --out OUT/a.vtu": 'Write "a.pvd"',
    "--format vtk --out OUT/a.vtk --at t=1": 'Write "a.vtu"',
    "--format vtk --vector u_x,u": "has no name",
    "--format vkt": 'Did you mean "vtk"?',
    "--format vtk --out -": "standard output",
    "--frames 3": "applies to --format vtk",
  };
  for (const [line, cause] of Object.entries(refusals)) {
    await assertRejects(
      () => main([folder, ...line.split(" ").map((word) => word.replace("OUT", `${folder}/out`))]),
      InputError,
      cause,
    );
  }
  const { code, err } = await hlconc(
    folder,
    "export . --format vtk --out out/a.pvd --frames 2 --force --of sign(x-0.77) --tolerance 1e-3",
  );
  assertEquals(code, 3, err);
  assertStringIncludes(err, "do not hold sign(x-0.77) to 1.0e-3");
  assertEquals((await namesIn(`${folder}/out`)).sort(), ["a.pvd", "a_0000.vtu", "a_0001.vtu", "a_notes.vtu"]);
});

testInFolder("a failure or an interruption leaves no file and no folder", async (folder) => {
  function* failing() {
    yield { name: "a", content: "new" };
    throw new Error("midway");
  }
  await assertRejects(() => writeTogether(`${folder}/x/y`, failing()), Error, "midway");
  assertEquals(await namesIn(folder), []);
  await Deno.writeTextFile(`${folder}/a`, "old");
  await assertRejects(() => writeTogether(folder, failing(), ["a"]), Error, "midway");
  const unmovable = [{ name: "a", content: "new" }, { name: "no/b", content: "new" }];
  await assertRejects(() => writeTogether(folder, unmovable), InputError, "no such file");
  assertEquals([await namesIn(folder), await Deno.readTextFile(`${folder}/a`)], [["a"], "old"]);

  await Deno.writeTextFile(`${folder}/a`, JSON.stringify(rod));
  const child = start(folder, ["export", "a", "--format", "vtk", "--frames", "10000"]);
  let isRunning = true;
  child.status.then(() => isRunning = false);
  while (isRunning && (await namesIn(`${folder}/vtk`)).length === 0) await new Promise((done) => setTimeout(done, 5));
  child.kill("SIGINT");
  assertStringIncludes((await ended(child)).err, "Nothing was written");
  assertEquals(await namesIn(folder), ["a"]);
});
