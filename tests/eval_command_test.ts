import { assert, assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { join } from "node:path";
import { InputError } from "../lib/core/errors.ts";
import { modelOf } from "../lib/solution/solution.ts";
import { main } from "../scripts/commands/eval.ts";
import { gridPoints } from "../scripts/commands/eval_points.ts";
import { writeSolution } from "../scripts/files/solution_file.ts";
import { ended, hlconc, rowsOf, start, testInFolder } from "./support/command.ts";
import { DISK, madeUp, ROD } from "./support/made_up.ts";

const rod = madeUp(ROD, [1, 2, 4]);

testInFolder("eval prints the library's bits at the points of a spreadsheet's file", async (folder) => {
  await writeSolution(join(folder, "run"), rod);
  await Deno.writeTextFile(join(folder, "points.csv"), "\ufeffTime (s);note;X\r\n3,5;a;0,25\r\n1;b;2\r\n");
  const { code, out, err } = await hlconc(folder, "eval run/solution.json points.csv");
  const u = rod.evaluate("u", { x: [0.25, 2], t: [3.5, 1] });
  assertEquals([code, out, err], [0, `x,t,u\n0.25,3.5,${u[0]}\n2,1,${u[1]}\n`, ""]);
});

testInFolder("eval gives derived quantities and the estimated error on a grid in the region", async (folder) => {
  const disk = madeUp(DISK, [], { converged: false, stop: "the time limit was reached" });
  await writeSolution(folder, disk);
  const { code, out, err } = await hlconc(folder, "eval . --grid 3 --of -u_x,max(u,0) --estimate");
  const at = { x: [-1, 0, 0, 0, 1], y: [0, -1, 0, 1, 0] };
  const columns = [at.x, at.y, disk.evaluate("-u_x", at), disk.evaluate("max(u,0)", at), disk.estimatedError("u", at)];
  assertEquals([code, out.split("\n")[0]], [0, `x,y,"'-u_x","max(u,0)",error(u)`]);
  assertEquals(rowsOf(out), at.x.map((_, i) => columns.map((column) => column[i])));
  assertStringIncludes(err, "not converged: the time limit was reached");
  assertStringIncludes(err, "Left out 4 grid points of 9");
});

Deno.test("a grid can be written in several ways, and ends where the solve did", () => {
  const points = (text: string, fixed: [string, number][] = []) =>
    [...gridPoints(text, { model: modelOf(rod), span: [1, 2], needed: ["x", "t"], fixed: new Map(fixed) })]
      .flatMap(({ values }) => [...values.values()].map((column) => [...column as Float64Array]));
  for (const text of ["3,2", "3x2", "t=2, x=3", "0:2:3,1:2:2"]) {
    assertEquals(points(text), [[0, 0, 1, 1, 2, 2], [1, 2, 1, 2, 1, 2]]);
  }
  assertEquals(points("x=0:pi/2:2", [["t", 1.5]]), [[0, Math.PI / 2], [1.5, 1.5]]);
  assertThrows(() => points("x=3,t=1:3:2"), InputError, "past t = 2");
});

testInFolder("eval ends quietly when its reader has had enough", async (folder) => {
  await writeSolution(folder, rod);
  const child = start(folder, ["eval", ".", "--grid", "30000"]), reader = child.stdout.getReader();
  assert(new TextDecoder().decode((await reader.read()).value).startsWith("x,t,u\n0,1,"));
  await reader.cancel();
  assertEquals([await child.stderr.text(), (await child.status).code], ["", 0]);
});

testInFolder("a bad row is named by its line, with exit 2 and no output", async (folder) => {
  await writeSolution(folder, rod);
  await Deno.writeTextFile(join(folder, "p.csv"), "x,t\n1,1\n\n1,4.5\n");
  const { code, out, err } = await ended(start(folder, ["eval", "solution.json", "p.csv"]));
  assertEquals([code, out, err.trim().split("\n").length], [2, "", 1]);
  assertStringIncludes(err, "line 4: x = 1, t = 4.5 is outside the domain");
});

testInFolder("eval refuses bad arguments with the cause", async (folder) => {
  await writeSolution(folder, rod);
  for (
    const [line, message] of [
      ["", "no values of x and t"],
      ["p.csv --grid 3", "give one"],
      ["--gird 3", "Did you mean --grid?"],
      ["--grid", "without a value"],
      ["--grid 3 --grid 4", "twice"],
      ["--grid 3 --estimate=yes", "takes no value"],
      ["--constructor", "no such flag"],
      ["a b", '"b" is one argument too many'],
      ["--grid 1", "2 or more"],
      ["--grid 3,3,3", "x and t"],
      ["--grid x=3", "x and t"],
      ["--grid 1e6", "the limit is 1,000,000,000 points"],
      ["--grid 3 --at y=1", '"y" is not a coordinate'],
      ["--grid 3 --at t=u", "not a finite number"],
      ["--grid 3 --at t=9", "t is in [1, 4]"],
      ["--grid 3 --of v", '"v"'],
    ]
  ) await assertRejects(() => main([folder, ...line.split(" ").filter(Boolean)]), InputError, message);
  await assertRejects(
    () => main([join(folder, "report.json"), "--grid", "3"]),
    InputError,
    'report.json": it is a report',
  );
  await assertRejects(() => main([join(folder, "none.json"), "--grid", "3"]), InputError, "no such file");
});
