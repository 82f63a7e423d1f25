import { assert, assertAlmostEquals, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { InputError } from "../lib/core/errors.ts";
import { main } from "../scripts/commands/solve.ts";
import { namesIn } from "../scripts/files/folder.ts";
import { readSolution } from "../scripts/files/solution_file.ts";
import { ended, hlconc, ROOT, rowsOf, startDeno, testInFolder } from "./support/command.ts";

const ROD = await Deno.readTextFile(`${ROOT}scripts/examples/rod.yaml`);
const DECAY = "domain: { t: [0, 2] }\nequations: u_t = -u\ninitial: u = 1\nexact: { u: exp(-t) }\n";

testInFolder("the tasks solve and evaluate in the user's folder, with their own permissions", async (folder) => {
  // An outer `deno task` has set INIT_CWD, and an inner one would keep it.
  const task = (line: string) =>
    ended(startDeno(folder, ["task", "-qc", `${ROOT}deno.json`, ...line.split(" ")], { INIT_CWD: folder }));
  await Deno.writeTextFile(join(folder, "rod.yaml"), ROD);
  const { code, out, err } = await task("solve rod.yaml --threads 1");
  assertEquals(code, 0, err);
  assertStringIncludes(out, "Converged");
  assertStringIncludes(err, "0% after");
  const run = join(folder, "runs", "rod");
  assertEquals((await namesIn(run)).sort(), ["report.json", "solution.json"]);
  assertEquals(JSON.parse(await Deno.readTextFile(join(run, "report.json"))), (await readSolution(run)).report);

  const rows = rowsOf((await task("eval runs/rod --grid 5,3 --of u,u_x")).out);
  assertEquals(rows.length, 15);
  for (const [x, t, u, slope] of rows) {
    const decay = Math.exp(-(0.1 * Math.PI ** 2 / 4 + 0.5) * t);
    assertAlmostEquals(u, decay * Math.sin(Math.PI * x / 2), 1e-5);
    assertAlmostEquals(slope, decay * Math.PI / 2 * Math.cos(Math.PI * x / 2), 1e-4);
  }
});

testInFolder("the library solves, on two threads, and asks for no permission", async (folder) => {
  await Deno.writeTextFile(
    join(folder, "main.js"),
    `import { Solution, solve } from "${new URL("../mod.ts", import.meta.url)}";
    const solution = await solve({ domain: { t: [0, 1] }, equations: "u_t = -u", initial: "u = 1" }, { threads: 2 });
    console.log(Solution.fromJSON(JSON.stringify(solution)).evaluate("u", { t: 1 })[0]);`,
  );
  // A request that is refused here and then caught would be a prompt in a terminal.
  const audit = join(folder, "requests"), env = { DENO_AUDIT_PERMISSIONS: audit };
  const { code, out, err } = await ended(startDeno(folder, ["run", "-qc", `${ROOT}deno.json`, "main.js"], env));
  assertEquals([code, err, await Deno.readTextFile(audit)], [0, "", ""]);
  assertAlmostEquals(Number(out), Math.exp(-1), 1e-6);
});

testInFolder(
  "a result is replaced only with --force, and a missed tolerance is written with exit 3",
  async (folder) => {
    const file = join(folder, "decay.yaml"), saved = () => Deno.readTextFile(join(folder, "solution.json"));
    await Deno.writeTextFile(file, DECAY);
    const poor = await hlconc(
      folder,
      "solve decay.yaml --out . --threads 1 --method least-squares --hidden 2 --blocks 1",
    );
    assertEquals(poor.code, 3, poor.err);
    for (const words of ["l2 error", "Not converged"]) assertStringIncludes(poor.out, words);
    assertStringIncludes(poor.err, "Advice:");
    const before = await saved();
    await assertRejects(() => main([file, "--out", folder]), InputError, "holds a result already");
    await assertRejects(
      () => main([file, "--out", folder, "--force", "--resume"]),
      InputError,
      "--resume with --force",
    );
    await assertRejects(() => main([file, "--out", folder, "--force", "--blocks", "0"]), InputError, "--blocks");
    assertEquals(await saved(), before);
    assertEquals((await hlconc(folder, "solve decay.yaml --out . --threads 1 --force")).code, 0);
    assertAlmostEquals((await readSolution(folder)).evaluate("u", { t: 2 })[0], Math.exp(-2), 1e-6);
  },
);

testInFolder("bad input is exit 2 and one message, with no trace", async (folder) => {
  await Deno.writeTextFile(join(folder, "rod.yaml"), ROD.replace("equations", "equatons"));
  const { code, out, err } = await hlconc(folder, "solve rod.yaml");
  assertEquals([code, out, err.trim().split("\n").length], [2, "", 1]);
  assertStringIncludes(err, 'Did you mean "equations"?');
  assertEquals(await namesIn(folder), ["rod.yaml"]);
});

testInFolder("each mistake is named with its key, and leaves no output", async (folder) => {
  const file = join(folder, "rod.yaml");
  for (
    const [from, to, flags, message] of [
      ["k*u", "kk*u", "", /equations.*"kk"/],
      ["(pi*x/2)", "(pi*(x/2)", "", /initial.*bracket.*\^/s],
      ["[0, 1]", "[1, 1]", "", /domain\.x.*empty/],
      ["[0, 2]", "[2, 0]", "", /domain\.t.*reversed/],
      ["u_t =", "u_tt =", "", /initial.*need 2/],
      [", x = 1: u_x = 0", "", "", /boundary.*no condition on x = 1/],
      ["x = 1:", "x = 0.5:", "", /x = 0\.5 is not on the boundary/],
      ["D: 0.1, k: 0.5", "D: k, k: D", "", /where.*cycle/],
      ["k*u", "log(x - 0.5)", "", /equations.*NaN/],
      ["u_x = 0", "u_x = min(x, t)", "", /line 5.*quotes/],
      ["", "", "--hidden 9,9 --activations tanh", /one activation for each/],
      ["", "", "--tolerence 1", /--tolerance\?/],
      ["", "", "--blocks 10001", /limit of 10000/],
      ["", "", "--points 3e6", /limit of 2000000/],
      ["", "", "--hidden 3000,3000", /limit is 5,000,000 weights/],
    ] as const
  ) {
    await Deno.writeTextFile(file, ROD.replace(from, to));
    const args = [file, "--out", join(folder, "new", "run"), "--quiet", ...flags.split(" ").filter(Boolean)];
    const error = await assertRejects(() => main(args), InputError);
    assert(message.test(error.message), error.message);
    assertEquals(await namesIn(folder), ["rod.yaml"]);
  }
});
