/** Runs the FreeFEM scripts in peers/, each in a process of its own. */
import { fileURLToPath } from "node:url";
import { blasCore } from "./peer.ts";

/** A script, and the values of its macros. */
export interface Script {
  readonly file: string;
  readonly macros: Readonly<Record<string, number | string>>;
}

export interface Answer {
  readonly version: string;
  /** Of the fastest of the repeats. */
  readonly seconds: number;
  /** On the last mesh. */
  readonly unknowns: number;
  /** At the points, in the order of the problem's fields. */
  readonly fields: readonly Float64Array[];
}

export const NO_FREEFEM = "FreeFEM is absent, so its figures are skipped (on Debian: apt-get install freefem++).";

/** Where Debian puts the further elements, and its FreeFEM does not look. */
const DEBIAN_PLUGINS = "/usr/lib/freefem++";

/** Undefined if FreeFEM is absent. */
export async function runFreeFem(
  { file, macros }: Script,
  { x, y, z, t }: Readonly<Record<string, Float64Array>>,
  repeats = 1,
): Promise<Answer | undefined> {
  const core = Deno.env.get("OPENBLAS_CORETYPE") ?? blasCore();
  const defined = Object.entries({ ...macros, REPEATS: repeats }).map(([name, value]) => `-D${name}=${value}`);
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command("FreeFem++", {
      args: [file, "-nw", "-v", "0", ...defined],
      cwd: fileURLToPath(new URL("peers", import.meta.url)),
      env: {
        ...core && { OPENBLAS_CORETYPE: core },
        OPENBLAS_NUM_THREADS: "1",
        OMP_NUM_THREADS: "1",
        FF_LOADPATH: Deno.env.get("FF_LOADPATH") ?? DEBIAN_PLUGINS,
      },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
  const input = new Blob([`${x.length}\n`, ...Array.from(x, (x, i) => `${x} ${y[i]} ${z?.[i] ?? 0} ${t?.[i] ?? 0}\n`)]);
  // A script that does not compile reads nothing, and its own message says more than the broken pipe.
  const [{ success, stdout }] = await Promise.all([child.output(), input.stream().pipeTo(child.stdin).catch(() => {})]);
  const text = new TextDecoder().decode(stdout), line = /^\{"version".*/m.exec(text);
  if (!success || !line) throw new Error(`Cannot go on: FreeFEM failed in ${file}.\n${text.slice(-2000)}`);
  const answer: Omit<Answer, "fields"> & { fields: number[][] } = JSON.parse(line[0]);
  return { ...answer, fields: answer.fields.map((values) => Float64Array.from(values)) };
}
