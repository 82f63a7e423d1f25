/** The command beside terminals and versions of Deno. */
import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { readSolution } from "../scripts/files/solution_file.ts";
import { tooOld } from "../scripts/terminal/version.ts";
import { ROOT, testInFolder } from "./support/command.ts";

Deno.test("an old Deno is told the least version, and its shell is given no star to expand", () => {
  for (const version of ["1.46.3", "2.6.8"]) assertMatch(tooOld(version)!, /needs 2\.7 or later/);
  for (const version of ["2.7.1", "2.10.0", "3.0.0", Deno.version.deno]) assertEquals(tooOld(version), undefined);
  for (const { command } of Object.values(manifest.tasks)) {
    assert(!command.replace(/'.*?'/g, "").includes("*"), command);
  }
});

if (Deno.build.os === "linux") {
  testInFolder("a solve outlives its terminal", async (folder) => {
    const spring = { domain: { t: [0, 900] }, equations: "u_tt = -u", initial: ["u = 1", "u_t = 0"] };
    await Deno.writeTextFile(join(folder, "p.json"), JSON.stringify({ ...spring, solver: { blocks: 300 } }));
    const command = [Deno.execPath(), "run", "-qA", "-c", `${ROOT}deno.json`, `${ROOT}scripts/hlconc.ts`];
    const args = [`${ROOT}tests/support/hang_up.py`, ...command, "solve", "p.json", "--out", "run"];
    const { stdout } = await new Deno.Command("python3", { args, cwd: folder, env: { HLCONC_CWD: "" } }).output();
    assertEquals(new TextDecoder().decode(stdout).trim(), "0");
    assert((await readSolution(join(folder, "run"))).report.converged);
  });
}
