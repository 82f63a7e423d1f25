/** Runs the command line as a user would, in a folder of its own. */
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

export function testInFolder(name: string, run: (folder: string) => Promise<void>) {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    try {
      await run(folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}

export function startDeno(folder: string, args: readonly string[], env: Record<string, string> = {}) {
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(Deno.execPath(), {
    args: [...args],
    cwd: folder,
    env: { NO_COLOR: "1", HLCONC_CWD: "", ...env },
    ...streams,
  }).spawn();
}

export function start(folder: string, args: readonly string[]) {
  return startDeno(folder, ["run", "-qA", "-c", `${ROOT}deno.json`, `${ROOT}scripts/hlconc.ts`, ...args]);
}

/** With at_block.ts preloaded, which says what `atBlock` does. */
export function startWatched(folder: string, args: readonly string[], atBlock: string = "") {
  const flags = ["-qA", "-c", `${ROOT}deno.json`, "--preload", `${ROOT}tests/support/at_block.ts`];
  return startDeno(folder, ["run", ...flags, `${ROOT}scripts/hlconc.ts`, ...args], { AT_BLOCK: atBlock });
}

export async function ended(child: Deno.ChildProcess) {
  const { code, signal, stdout, stderr } = await child.output(), decoder = new TextDecoder();
  return { code, signal, out: decoder.decode(stdout), err: decoder.decode(stderr) };
}

/** The arguments are the words of `line`. */
export function hlconc(folder: string, line: string) {
  return ended(start(folder, line.split(" ").filter(Boolean)));
}

export function rowsOf(csv: string) {
  return csv.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));
}

/** Waits until a run's checkpoint reaches a block, or its solve has ended. */
export async function blockSaved(run: string, block: number, child: Deno.ChildProcess) {
  let running = true;
  child.status.then(() => running = false);
  while (running) {
    const head = await Deno.readTextFile(join(run, "checkpoint", "head.json")).catch(() => "");
    if (Number(/"last":"block-(\d+)/.exec(head)?.[1]) >= block) return;
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
}
