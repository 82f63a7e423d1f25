/** Packs the library as a tarball for npm, with the facts in package.json that `deno pack` cannot be told. */
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError } from "../lib/core/errors.ts";
import { type Command, parseFlags } from "./commands/flags.ts";
import { userPath } from "./files/paths.ts";
import { runMain } from "./terminal/run_main.ts";
import { note } from "./terminal/streams.ts";
import { LEAST } from "./terminal/version.ts";

const ROOT = dirname(dirname(fileURLToPath(import.meta.url)));
const ENGINES = { deno: `>=${LEAST.join(".")}`, node: ">=24" };
/** Only the entry point `./tfjs` loads it, and it is five sixths of an installation. */
const OPTIONAL = "@tensorflow/tfjs";

const COMMAND: Command = {
  name: "pack",
  summary: "Writes the library as a tarball that npm installs.",
  operands: [],
  flags: [{ name: "out", value: "FILE", description: "Where to write (default: hlconc.tgz)" }],
};

async function run(program: string, args: string[], cwd: string): Promise<void> {
  const { success } = await new Deno.Command(program, { args, cwd }).spawn().status;
  if (!success) throw new InputError(`Cannot pack: "${program} ${args[0]}" failed.`);
}

async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const out = resolve(userPath(flags.text("out") ?? "hlconc.tgz")), scratch = await Deno.makeTempDir();
  try {
    const plain = join(scratch, "plain.tgz"), path = join(scratch, "package", "package.json");
    await run(Deno.execPath(), ["pack", "--quiet", "--allow-dirty", "--output", plain], ROOT);
    await run("tar", ["-xzf", "plain.tgz"], scratch);
    const manifest = JSON.parse(await Deno.readTextFile(path));
    const { [OPTIONAL]: range, ...dependencies } = manifest.dependencies as Record<string, string>;
    const peers = { peerDependencies: { [OPTIONAL]: range }, peerDependenciesMeta: { [OPTIONAL]: { optional: true } } };
    await Deno.writeTextFile(path, JSON.stringify({ ...manifest, engines: ENGINES, dependencies, ...peers }, null, 2));
    await run("tar", ["-czf", "packed.tgz", "package"], scratch);
    await Deno.copyFile(join(scratch, "packed.tgz"), out);
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
  note(`Wrote "${out}".`);
  return 0;
}

await runMain(main);
