import { assert, assertAlmostEquals, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { InputError, type Solution, solve } from "../mod.ts";
import { main } from "../scripts/commands/solve.ts";
import { namesIn } from "../scripts/files/folder.ts";
import { readSolution } from "../scripts/files/solution_file.ts";
import { ended, hlconc, startWatched, testInFolder } from "./support/command.ts";

const spring = (end: number, blocks: number) => ({
  domain: { t: [0, end] as [number, number] },
  equations: "u_tt = -u",
  initial: ["u = 1", "u_t = 0"],
  solver: { blocks, threads: 1, engine: "wasm", marching: "basic" } as const,
});
const LONG = spring(120, 60), SOLVE = "solve p.json --out run --quiet";
const write = (folder: string, problem: object) => Deno.writeTextFile(join(folder, "p.json"), JSON.stringify(problem));
const weightsOf = ({ networks }: Solution) => networks.map(({ weights, patches }) => patches ?? weights);

testInFolder("after Ctrl-C and then kill -9, --resume ends with the bits of an unbroken run", async (folder) => {
  const run = join(folder, "run");
  await write(folder, LONG);
  const first = startWatched(folder, SOLVE.split(" "), "1 SIGINT");
  const interrupted = await ended(first), { report } = await readSolution(run);
  assertEquals([interrupted.code, report.converged], [3, false], interrupted.err);
  assertStringIncludes(interrupted.err, "--resume");

  const second = startWatched(folder, [...SOLVE.split(" "), "--resume"], `${report.blocks.length + 2} SIGKILL`);
  assertEquals((await ended(second)).signal, "SIGKILL");
  assert((await readSolution(run)).networks.length > report.blocks.length);

  assertEquals((await hlconc(folder, `${SOLVE} --resume`)).code, 0);
  const resumed = await readSolution(run);
  assertEquals((await namesIn(run)).sort(), ["report.json", "solution.json"]);
  assertEquals(weightsOf(resumed), weightsOf(await solve(LONG)));
  assertAlmostEquals(resumed.evaluate("u", { t: 120 })[0], Math.cos(120), 1e-5);
});

testInFolder("a solve that fails saves the blocks that it had held back", async (folder) => {
  await write(folder, LONG);
  const { code, err } = await ended(startWatched(folder, SOLVE.split(" "), "3 throw"));
  assertEquals([code, (await readSolution(join(folder, "run"))).networks.length], [1, 3]);
  assertStringIncludes(err, "--resume");
});

testInFolder("a later end extends a solution, and any other change is refused with nothing lost", async (folder) => {
  const run = join(folder, "run"), short = spring(4, 2);
  await write(folder, short);
  await hlconc(folder, SOLVE);
  const before = await readSolution(run), text = await Deno.readTextFile(join(run, "solution.json"));
  for (
    const [problem, flags, message] of [
      [{ ...short, equations: "u_tt = -2*u" }, [], "changed in equations"],
      [spring(3, 2), [], "may only move later"],
      [short, ["--seed", "5"], "seed"],
    ] as const
  ) {
    await write(folder, problem);
    await assertRejects(() => main([join(folder, "p.json"), "--out", run, "--resume", ...flags]), InputError, message);
    assertEquals(await Deno.readTextFile(join(run, "solution.json")), text);
  }
  await write(folder, spring(8, 2));
  assertEquals((await hlconc(folder, `${SOLVE} --resume`)).code, 0);
  const after = await readSolution(run);
  assertEquals(weightsOf(after).slice(0, 2), weightsOf(before));
  assertAlmostEquals(after.evaluate("u", { t: 8 })[0], Math.cos(8), 1e-5);
});

testInFolder("a time limit leaves a result that is not converged, and --resume finishes it", async (folder) => {
  await write(folder, spring(4, 2));
  const { code, out } = await hlconc(folder, `${SOLVE} --time-limit 1e-6`);
  assertEquals(code, 3);
  assertStringIncludes(out, "time limit");
  assertEquals((await hlconc(folder, `${SOLVE} --resume`)).code, 0);
  assertAlmostEquals((await readSolution(join(folder, "run"))).evaluate("u", { t: 4 })[0], Math.cos(4), 1e-5);
});
