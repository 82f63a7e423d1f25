/** `deno task bench`: prints Markdown for docs/benchmarks.md, which describes each section's method. */
import { cpus } from "node:os";
import { listed, quote, refuse, suggest } from "../../lib/core/errors.ts";
import { findBlas } from "../../lib/numerics/wasm/blas.ts";
import { createEngine } from "../../lib/numerics/wasm/engine.ts";
import { type Command, parseFlags } from "../commands/flags.ts";
import { runMain } from "../terminal/run_main.ts";
import { note, print } from "../terminal/streams.ts";
import { duration, type Section, type Settings, THREADS } from "./section.ts";

const SECTIONS = new Map<string, readonly [title: string, load: () => Promise<{ run: Section }>]>([
  ["gradient", ["One loss and gradient", () => import("./gradient.ts")]],
  ["training", ["Training every weight", () => import("./training.ts")]],
  ["race", ["Time to a given error", () => import("./race.ts")]],
  ["stiff", ["Stiff systems", () => import("./stiff.ts")]],
  ["plane", ["Time to a given error in a plane", () => import("./plane.ts")]],
  ["march", ["Time to a given error in a plane or a solid with time", () => import("./march.ts")]],
  ["flows", ["Flows", () => import("./flows.ts")]],
  ["solves", ["The built-in problems", () => import("./solves.ts")]],
  ["patches", ["Ten times the patches", () => import("./patches.ts")]],
  ["scaling", ["Ten times the size", () => import("./scaling.ts")]],
  ["coverage", ["Standard errors", () => import("./coverage.ts")]],
  ["hard", ["Layers and corners", () => import("./hard.ts")]],
]);
const NAMES = [...SECTIONS.keys()];

const COMMAND: Command = {
  name: "bench",
  summary:
    `Times hlconc beside PyTorch, SciPy and FreeFEM, and prints Markdown. SECTIONS is a list with commas, from ` +
    `${listed(NAMES)}; by default all.`,
  operands: ["[SECTIONS]"],
  flags: [
    { name: "quick", description: "A smoke run at small sizes, whose figures mean nothing" },
    { name: "engine", value: "NAME", description: "For whole solves: wasm (default) or blas" },
  ],
  examples: ["deno task bench > results.md", "deno task bench gradient,training", "deno task bench --quick"],
};

function machine({ quick, engine }: Settings): string {
  const blas = findBlas(), set = Deno.env.get("OPENBLAS_CORETYPE");
  return [
    `${cpus()[0]?.model.trim() ?? Deno.build.arch}, ${THREADS} threads on ${navigator.hardwareConcurrency} cores, ` +
    `Deno ${Deno.version.deno}. Whole solves use the engine \`${engine}\`.`,
    "missing" in blas
      ? `BLAS is skipped: ${blas.missing}.`
      : `BLAS is ${blas.description}; \`OPENBLAS_CORETYPE\` was ${set ? `set to ${set}` : "not set"} beforehand.`,
    ...quick ? ["**This is a smoke run: its figures mean nothing.**"] : [],
  ].join("\n");
}

async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const names = flags.operands[0]?.split(",") ?? NAMES, engine = flags.text("engine") ?? "wasm";
  for (const name of names.filter((name) => !SECTIONS.has(name))) {
    refuse(quote(name), `there is no such section. ${suggest(name, NAMES)}`);
  }
  if (engine !== "wasm" && engine !== "blas") refuse("--engine", `it must be wasm or blas, not ${quote(engine)}.`);
  const settings: Settings = { quick: flags.has("quick"), engine: createEngine({ engine }).name };
  await print(`${machine(settings)}\n`);
  let status = 0;
  for (const name of names) {
    const [title, load] = SECTIONS.get(name)!, began = performance.now();
    await print(`\n### ${title}\n`);
    try {
      for await (const part of (await load()).run(settings)) await print(`\n${part}\n`);
    } catch (error) {
      note(error instanceof Error ? error.stack! : String(error));
      await print("\nThis section failed.\n");
      status = 1;
    }
    note(`${name} took ${duration((performance.now() - began) / 1000)}.`);
  }
  return status;
}

await runMain(main);
