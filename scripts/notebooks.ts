/** Executes the notebooks on the Deno kernel, through Jupyter's nbconvert. */
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, quote, refuse, suggest } from "../lib/core/errors.ts";
import { type Command, parseFlags } from "./commands/flags.ts";
import { writeAtomic } from "./files/atomic.ts";
import { exists, namesIn } from "./files/folder.ts";
import { faultsOf, type Notebook, tidied } from "./notebook_outputs.ts";
import { runMain } from "./terminal/run_main.ts";
import { note, print } from "./terminal/streams.ts";

const ROOT = resolve(fileURLToPath(import.meta.url), "../.."), FOLDER = join(ROOT, "notebooks");
const KERNEL = "hlconc-deno", CELL_SECONDS = 900, START_SECONDS = 120, TRIES = 4;

const COMMAND: Command = {
  name: "notebooks",
  summary: "Executes every notebook in notebooks/, or one by its name or path, and fails if any cell does.",
  operands: ["[NOTEBOOK]"],
  flags: [{ name: "write", description: "Save the new outputs in the notebooks" }],
};

/** A Jupyter set-up of its own, with this very Deno as the kernel. The user's is neither read nor changed. */
async function installKernel(home: string): Promise<Record<string, string>> {
  const argv = [Deno.execPath(), "jupyter", "--kernel", "--conn", "{connection_file}"];
  const spec = { argv, display_name: "Deno", language: "typescript" };
  await writeAtomic(join(home, "kernels", KERNEL, "kernel.json"), JSON.stringify(spec));
  const folders = ["JUPYTER_PATH", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"];
  return { ...Object.fromEntries(folders.map((name) => [name, home])), NO_COLOR: "1", PYTHONIOENCODING: "utf-8" };
}

async function nbconvert(path: string, env: Record<string, string>): Promise<Deno.CommandOutput> {
  const settings = { kernel_name: KERNEL, timeout: CELL_SECONDS, startup_timeout: START_SECONDS, iopub_timeout: 60 };
  const args = [
    ...["--to=notebook", "--execute", "--stdout", path],
    ...Object.entries(settings).map(([name, value]) => `--ExecutePreprocessor.${name}=${value}`),
  ];
  try {
    return await new Deno.Command("jupyter-nbconvert", { args, env, cwd: dirname(path), stdin: "null" }).output();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new InputError(
      "Cannot run jupyter-nbconvert: install it with apt install jupyter-nbconvert, or pip install nbconvert.",
    );
  }
}

/** The notebook with new outputs, or why there is none. */
async function execute(path: string, env: Record<string, string>): Promise<Notebook | string> {
  for (let start = 1;; start++) {
    const { success, stdout, stderr } = await nbconvert(path, env), log = new TextDecoder().decode(stderr);
    if (success) return tidied(JSON.parse(new TextDecoder().decode(stdout)));
    // Another process can take a port between Jupyter's choosing it and the kernel's start. No cell has run by then.
    if (start === TRIES || !/Kernel died before replying|Kernel didn't respond/.test(log)) {
      return (/^\S*CellExecutionError: (.*)/ms.exec(log)?.[1] ?? log).trim();
    }
  }
}

/**
 * Deno's kernel now and then says that a cell is done just before it sends the cell's value, and nbconvert then drops
 * the value. Outputs that are to be saved must be whole, so further runs fill the gaps.
 */
async function executeInFull(path: string, env: Record<string, string>): Promise<Notebook | string> {
  let cells: Notebook["cells"] = [];
  for (let run = 1;; run++) {
    const fresh = await execute(path, env);
    if (typeof fresh === "string") return fresh;
    cells = fresh.cells.map((cell, i) => cells[i]?.outputs?.length ? cells[i] : cell);
    const silent = cells.findIndex(({ outputs }) => outputs?.length === 0);
    if (silent < 0) return { ...fresh, cells };
    if (run === TRIES) {
      return `Cell ${silent + 1} shows nothing. End it with a value, and check that the value displays.`;
    }
  }
}

async function chosenPaths(typed?: string): Promise<string[]> {
  const names = (await namesIn(FOLDER)).filter((name) => name.endsWith(".ipynb")).map((name) => name.slice(0, -6))
    .sort();
  if (typed?.endsWith(".ipynb") && await exists(typed)) return [resolve(typed)];
  if (typed !== undefined && !names.includes(typed)) {
    refuse(quote(typed), `there is no such notebook. ${suggest(typed, names)}`);
  }
  if (names.length === 0) refuse(quote(FOLDER), "it holds no notebook.");
  return (typed === undefined ? names : [typed]).map((name) => join(FOLDER, `${name}.ipynb`));
}

async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const paths = await chosenPaths(flags.operands[0]), home = await Deno.makeTempDir({ prefix: "hlconc-jupyter-" });
  let failures = 0;
  try {
    const env = await installKernel(home);
    for (const path of paths) {
      const start = performance.now(), result = await (flags.has("write") ? executeInFull : execute)(path, env);
      const faults = typeof result === "string" ? [result] : faultsOf(result, ROOT);
      const seconds = Math.round((performance.now() - start) / 1000);
      await print(`${faults.length > 0 ? "FAILED" : "ok"} ${basename(path)} (${seconds} s)\n`);
      faults.forEach(note);
      if (faults.length > 0) failures++;
      else if (flags.has("write")) await writeAtomic(path, `${JSON.stringify(result, null, 1)}\n`);
    }
  } finally {
    await Deno.remove(home, { recursive: true });
  }
  return failures > 0 ? 1 : 0;
}

await runMain(main);
