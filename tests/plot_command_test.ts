import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { join } from "node:path";
import { InputError } from "../lib/core/errors.ts";
import { plotProfiles } from "../lib/plot/mod.ts";
import { runOf } from "../lib/solution/solution.ts";
import { main } from "../scripts/commands/plot.ts";
import { namesIn } from "../scripts/files/folder.ts";
import { writeSolution } from "../scripts/files/solution_file.ts";
import { hlconc, testInFolder } from "./support/command.ts";
import { textsOf } from "./support/figure.ts";
import { madeUp, ROD, solutionFrom } from "./support/made_up.ts";

function rod(marching: "extended" | "basic" = "extended") {
  const history = [{ iteration: 1, loss: 1e-3 }];
  const blocks = runOf(madeUp(ROD, [1, 2, 4])).blocks.map((block) => ({
    ...block,
    report: { ...block.report, history },
  }));
  return solutionFrom(ROD, blocks, { standardErrors: {}, marching });
}

testInFolder("plot saves every figure that applies beside the solution, and replaces only its own", async (folder) => {
  await writeSolution(join(folder, "run"), rod());
  await writeSolution(join(folder, "other"), rod("basic"));
  const { code, out, err } = await hlconc(folder, "plot run/solution.json --against other");
  const paths = out.trim().split("\n");
  assertEquals([code, err], [0, ""]);
  assertEquals(paths.map((path) => path.split("run/").at(-1)), [
    "solution.svg",
    "profiles.svg",
    "loss.svg",
    "comparison.svg",
  ]);
  const texts = textsOf({ svg: await Deno.readTextFile(paths[3]) });
  assert(texts.includes("extended") && texts.includes("basic"));

  await Deno.writeTextFile(paths[2], "<svg>drawn by hand</svg>");
  await assertRejects(() => main([join(folder, "run")]), InputError, 'loss.svg": it is not a figure');
  assertEquals(await Deno.readTextFile(paths[2]), "<svg>drawn by hand</svg>");
  assertEquals((await hlconc(folder, "plot run --figure loss --force")).code, 0);
  assertStringIncludes(await Deno.readTextFile(paths[2]), "iteration");
});

testInFolder("plot prints the library's figure", async (folder) => {
  await writeSolution(folder, rod());
  const { out } = await hlconc(folder, "plot . --along x --at t=1,5/2 --of u_x,max(u,0) --out -");
  assertEquals(out, plotProfiles(rod(), { at: { t: [1, 2.5] }, of: ["u_x", "max(u,0)"] }).svg);
});

testInFolder("plot refuses bad flags, and then writes nothing", async (folder) => {
  await writeSolution(folder, rod());
  const cases = {
    "--figure profile": 'Did you mean "profiles"?',
    "--figure loss --of u": "it applies to --figure solution",
    "--figure solution,error-against-loss": "adam-lbfgs",
    "--figure comparison": "--against",
    "--figure solution,loss --out a.svg": "one figure",
    "--out a.png": "figures are SVG",
    "--at 0.5": "names no coordinate",
    "--at t=9": "outside what is solved",
    "--show eror": 'Did you mean "error"?',
  };
  for (const [line, cause] of Object.entries(cases)) {
    await assertRejects(() => main([folder, ...line.split(" ")]), InputError, cause);
  }
  assertEquals((await namesIn(folder)).sort(), ["report.json", "solution.json"]);
});
