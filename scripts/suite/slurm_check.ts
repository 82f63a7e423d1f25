/** `deno task test:slurm`: a suite that runs through a real Slurm must give the table that it gives locally. */
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
// @ts-types="@types/papaparse"
import Papa from "papaparse";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Ended, SlurmNode } from "./slurm_node.ts";

const MANIFEST = fileURLToPath(new URL("../../deno.json", import.meta.url));
/** With characters that a shell or Slurm would read as its own. */
const NAME = `it's <a> "test"`, OUT = `on $HOME's %j <cluster>`;
const SUITE = `
problem: heat
set: { t: [0, 4], blocks: 2 }
grid: 50
studies:
  frozen:
    set: { method: least-squares, hidden: [120, 4] }
    sweep: { nu: [0.1, 1], marching: [extended, basic] }
  trained:
    set: { method: adam-lbfgs, hidden: [8, 8], points: 100, iterations: 50 }
    sweep: { seed: [1, 2] }
`;

/** Every figure of a suite's table but the seconds, at full precision. */
async function tableIn(folder: string): Promise<Record<string, string>[]> {
  const text = await Deno.readTextFile(join(folder, `${NAME}.results.csv`));
  const { data } = Papa.parse<Record<string, string>>(text, { header: true, skipEmptyLines: true });
  return data.map(({ seconds: _, ...record }) => record);
}

async function check(node: SlurmNode, work: string): Promise<void> {
  async function suite(status: number, ...args: string[]): Promise<Ended> {
    const ended = await node.run(Deno.execPath(), ["task", "--quiet", "--config", MANIFEST, "suite", ...args], work);
    assertEquals(ended.code, status, `suite ${args.join(" ")}\n${ended.err}`);
    return ended;
  }
  const finish = (): Promise<void> => node.waitUntil("the tasks", 600, () => node.isIdle()), file = `${NAME}.yaml`;
  await Deno.writeTextFile(join(work, file), SUITE);

  assertStringIncludes((await suite(2, file, "--slurm", "--sbatch", "partition=none", "--out", OUT)).err, "partition");
  console.log("A refusal by sbatch is passed on.");

  assertStringIncludes((await suite(0, file, "--slurm", "--filter", "frozen", "--out", OUT)).out, "with 4 tasks");
  await finish();
  const { err } = await suite(3, file, "--collect", "--protocol", "default", "--out", OUT);
  assertEquals(err.match(/(?<=missing: ).*/g), [1, 2].map((seed) => `${NAME} trained seed=${seed}`));
  console.log("After an array of 4 tasks, --collect names the 2 runs that were left out.");

  assertStringIncludes((await suite(0, file, "--slurm", "--sbatch", "time=10", "--out", OUT)).out, "with 2 tasks");
  await finish();
  console.log(`A second array runs just those.\n\n${(await suite(0, "--collect", "--out", OUT)).out}`);

  await suite(0, file, "--slurm", "--filter", "seed=1");
  await finish();
  for (const log of [join(OUT, "slurm/2/task-3.log"), "runs/suites/slurm/1/task-0.log"]) {
    assertStringIncludes(await Deno.readTextFile(join(work, log)), "Done.");
  }
  console.log("Each task has its log.");

  await suite(0, file, "--threads", "1", "--out", "local");
  const local = (await tableIn(join(work, "local"))).map(({ threads: _, ...record }) => record);
  assert(local.length === 18 && local.every(({ l2 }) => Number(l2) > 0));
  assertEquals(await tableIn(join(work, OUT)), local);
  console.log(`All ${local.length} records equal those of the local run, digit for digit, apart from the seconds.`);
}

const folder = await Deno.makeTempDir({ prefix: "hlconc-slurm-" });
try {
  // munged wants a socket that every user can reach.
  await Deno.chmod(folder, 0o755);
  await using node = new SlurmNode(join(folder, "node"));
  await node.start();
  await check(node, folder);
} finally {
  await Deno.remove(folder, { recursive: true });
}
