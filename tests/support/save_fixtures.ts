/**
 * Saves a solution and a checkpoint in the present format, for saved_formats_test.ts. Run it when the format's number
 * rises. The files of a format that has been released are never written again: they are what its users hold.
 */
import { join } from "node:path";
import { FORMAT, savedText } from "../../lib/solution/saved/write.ts";
import { runOf } from "../../lib/solution/solution.ts";
import { solve } from "../../mod.ts";
import { Checkpoint } from "../../scripts/files/checkpoint.ts";
import { writeAtomic } from "../../scripts/files/atomic.ts";
import { exists } from "../../scripts/files/folder.ts";
import { readProblem } from "../../scripts/files/problem_file.ts";
import { ROOT } from "./command.ts";

const folder = join(ROOT, "tests", "fixtures", `format_${FORMAT}`), checkpoint = new Checkpoint(folder);
if (await exists(folder)) throw new Error(`${folder} exists. Remove it first, if format ${FORMAT} is not released.`);
const options = { tolerance: 1e-4, threads: 1, engine: "wasm" } as const;

// It has all that a problem can carry into a saved file: a table, data and an unknown constant.
const rate = await solve({
  domain: { t: [0, 2] },
  where: { push: { table: [0, 0.5, 1, 1.5, 2].map((t) => ({ t, push: 2 * t })) } },
  unknowns: { k: 1 },
  equations: "u_t = push - k*u",
  initial: "u = 0",
  data: [0.5, 1, 1.5, 2].map((t) => ({ t, u: t - (1 - Math.exp(-2 * t)) / 2 })),
}, options);
await writeAtomic(join(folder, "solution.json"), savedText(runOf(rate)));

const modes = await solve({
  domain: { x: [0, 1] },
  equations: "-u_xx = E*u",
  boundary: { all: "u = 0" },
  eigenvalue: { name: "E", count: 2 },
}, options);
await writeAtomic(join(folder, "modes.json"), savedText(runOf(modes)));

// Its networks hold the fields that its notation is rewritten into, so that rewriting is a part of the format.
const rewritten = await solve({
  domain: { x: [0, 1], t: [0, 1] },
  fields: ["h", "b(t)"],
  complex: ["h"],
  equations: ["h_t = i*h", "b_t = integral(re(h)) + re(h(x = 1))"],
  final: ["h = x*exp(i)", "b = 1.5*sin(1)"],
}, options);
await writeAtomic(join(folder, "rewritten.json"), savedText(runOf(rewritten)));

// Its patches have a degree of their own in time, and its hint holds both marches.
const stepped = await solve(await readProblem(join(ROOT, "scripts", "examples", "rod.yaml")), options);
await writeAtomic(join(folder, "stepped.json"), savedText(runOf(stepped)));

await solve(await readProblem(join(ROOT, "scripts", "examples", "rod.yaml")), {
  ...options,
  blocks: 3,
  onCheckpoint: (saved) => saved.networks.length === 2 ? checkpoint.save(saved) : undefined,
});
console.log(`Wrote ${folder}`);
