/**
 * `deno task test:kill [SEED]`: twenty times, kills a solve at a random moment and resumes it. Every file must stay
 * readable, and each solve that gets to its end must have the bits of an unbroken one and match the closed form.
 */
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { join } from "node:path";
import { seededRandom } from "../../lib/numerics/random.ts";
import { exists, namesIn } from "../../scripts/files/folder.ts";
import { readRun, readSolution } from "../../scripts/files/solution_file.ts";
import { blockSaved, ended, startWatched } from "./command.ts";

const KILLS = 20, BLOCKS = 40;
const PROBLEM = `
domain: { x: [0, 1], t: [0, 40] }
equations: u_t = u_xx + (pi^2*cos(t) - sin(t))*sin(pi*x)
initial: u = sin(pi*x)
boundary: { all: u = 0 }
solver: { blocks: ${BLOCKS}, marching: basic, threads: 1, engine: wasm }
`;

const seed = Number(Deno.args[0] ?? Date.now() % 1e6), random = seededRandom(seed), folder = await Deno.makeTempDir();
const solveInto = (out: string) => startWatched(folder, ["solve", "problem.yaml", "--out", out, "--resume", "--quiet"]);
await Deno.writeTextFile(join(folder, "problem.yaml"), PROBLEM);
console.log(`Seed ${seed}, in ${folder}`);

const began = performance.now();
assertEquals((await ended(solveInto("unbroken"))).code, 0);
const duration = performance.now() - began, unbroken = await readSolution(join(folder, "unbroken"));

/** The blocks that a killed solve left. Throws if any file that a user could open is damaged. */
async function savedBlocks(run: string): Promise<number> {
  if (await exists(join(run, "solution.json"))) await readSolution(join(run, "solution.json"));
  if (await exists(join(run, "report.json"))) JSON.parse(await Deno.readTextFile(join(run, "report.json")));
  return (await readRun(run))?.networks.length ?? 0;
}

async function checkResult(run: string): Promise<void> {
  const solution = await readSolution(run);
  assertEquals((await namesIn(run)).sort(), ["report.json", "solution.json"]);
  assertEquals(solution.networks, unbroken.networks);
  for (let t = 0; t <= 40; t += 0.5) assertAlmostEquals(solution.evaluate("u", { x: 0.5, t })[0], Math.cos(t), 1e-5);
  console.log("finished: correct, and the same bits as the unbroken solve");
}

/** Writing takes so little of the time that chance alone would seldom strike then, so `aimed` waits for a write. */
async function killAfter(child: Deno.ChildProcess, delay: number, aimed: boolean): Promise<void> {
  await Promise.race([child.status, new Promise((resolve) => setTimeout(resolve, delay))]);
  if (aimed) {
    using events = Deno.watchFs(folder);
    const written = async () => {
      for await (const { kind, paths } of events) if (kind === "create" && paths[0].endsWith(".tmp")) return;
    };
    await Promise.race([child.status, written()]);
  }
  try {
    child.kill("SIGKILL");
  } catch {
    // It has ended by itself.
  }
}

for (let kills = 0, count = 1; kills < KILLS; count++) {
  const out = `run${count}`, run = join(folder, out);
  for (let blocks = 0;;) {
    const child = solveInto(out), delay = 2 * random() * duration / BLOCKS, aimed = kills % 2 === 1;
    // Counting from a block spreads the kills from the start to the last write, however busy the machine is.
    const from = Math.min(blocks + Math.floor(4 * random()), BLOCKS);
    if (kills < KILLS) {
      if (from > blocks) await blockSaved(run, from, child);
      await killAfter(child, delay, aimed);
    }
    const { code, signal, err } = await ended(child);
    if (signal !== "SIGKILL") {
      assertEquals(code, 0, err);
      break;
    }
    const saved = await savedBlocks(run);
    assert(saved >= blocks, "A saved block was lost.");
    blocks = saved;
    console.log(`kill ${++kills}${aimed ? ", at a write" : ""}: ${blocks} blocks are saved`);
  }
  await checkResult(run);
}
await Deno.remove(folder, { recursive: true });
