/** The command beside terminals and versions of Deno. */
import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { readSolution } from "../scripts/files/solution_file.ts";
import { tooOld } from "../scripts/terminal/version.ts";
import { ROOT } from "./support/command.ts";
import { PYTHON, testerWith } from "./support/python.ts";

Deno.test("an old Deno is told the least version, and its shell is given no star to expand", () => {
  for (const version of ["1.46.3", "2.6.8"]) assertMatch(tooOld(version)!, /needs 2\.7 or later/);
  for (const version of ["2.7.1", "2.10.0", "3.0.0", Deno.version.deno]) assertEquals(tooOld(version), undefined);
  for (const { command } of Object.values(manifest.tasks)) {
    assert(!command.replace(/'.*?'/g, "").includes("*"), command);
  }
});

Deno.test("no task has to download TensorFlow.js before it starts, and each keeps to the lockfile", () => {
  assertEquals(Object.values(manifest.imports).filter((target) => target.startsWith("npm:@tensorflow")), []);
  assertEquals(manifest.lock, false);
  for (const { command } of Object.values(manifest.tasks)) assertMatch(command, /deno \w+ --lock=deno\.lock /);
});

if (Deno.build.os === "linux") {
  const testOnTerminal = testerWith("pty", "python3");
  const spring = { domain: { t: [0, 900] }, equations: "u_tt = -u", initial: ["u = 1", "u_t = 0"] };

  /** The exit status of a command whose terminal is closed once it shows `sign`. */
  const hungUp = async (folder: string, line: string, sign: string, script = `${ROOT}scripts/hlconc.ts`) => {
    const command = [Deno.execPath(), "run", "-qA", "-c", `${ROOT}deno.json`, script];
    const args = [`${ROOT}tests/support/hang_up.py`, sign, ...command, ...line.split(" ")];
    const { stdout } = await new Deno.Command(PYTHON, { args, cwd: folder, env: { HLCONC_CWD: "" } }).output();
    return new TextDecoder().decode(stdout).trim();
  };

  testOnTerminal("a solve outlives its terminal", async (folder) => {
    await Deno.writeTextFile(join(folder, "p.json"), JSON.stringify({ ...spring, solver: { blocks: 300 } }));
    assertEquals(await hungUp(folder, "solve p.json --out run", "%"), "0");
    assert((await readSolution(join(folder, "run"))).report.converged);
  });

  for (const moment of ["opened", "measured"]) {
    testOnTerminal(`a terminal may close just as it is ${moment} for the bar`, async (folder) => {
      assertEquals(await hungUp(folder, moment, "now", `${ROOT}tests/support/closing_bar.ts`), "0");
    });
  }

  testOnTerminal("a suite outlives its terminal", async (folder) => {
    const suite = { problem: { ...spring, domain: { t: [0, 100] } }, sweep: { blocks: [50, 100] } };
    await Deno.writeTextFile(join(folder, "springs.json"), JSON.stringify(suite));
    assertEquals(await hungUp(folder, "suite springs.json --out run", "[1/2]"), "0");
    const records = (await Deno.readTextFile(join(folder, "run", "springs.results.csv"))).split("\n");
    assertEquals(records.filter((record) => /,all,.*,converged,/.test(record)).length, 2);
  });
}
