/** `hlconc plot`. */
import { dirname, extname, join } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { SIGNATURE } from "../../lib/plot/figure.ts";
import { quote, refuse } from "../../lib/core/wording.ts";
import { writeAtomic } from "../files/atomic.ts";
import { fileFailure } from "../files/failure.ts";
import { exists } from "../files/folder.ts";
import { userFolder, userPath } from "../files/paths.ts";
import { readSolution } from "../files/solution_file.ts";
import { print } from "../terminal/streams.ts";
import { type Command, parseFlags } from "./flags.ts";
import { drawFigures, FIGURE_FLAGS } from "./plot_figures.ts";

const COMMAND: Command = {
  name: "plot",
  summary: "Saves figures as SVG beside the solution, and prints their paths. SOLUTION is a solution.json or the " +
    "folder of a run.",
  operands: ["SOLUTION"],
  flags: [
    ...FIGURE_FLAGS,
    {
      name: "out",
      value: "PATH",
      description: "A folder; or for one figure a file NAME.svg, or - for standard output",
    },
    { name: "force", description: "Overwrite a file that is not one of hlconc's figures" },
  ],
  examples: [
    "hlconc plot run/solution.json",
    "hlconc plot run/ --figure profiles --at t=0,0.5,1 --of u_x --out slopes.svg",
    "hlconc plot extended/ --against basic/ --out comparison.svg",
  ],
};

async function isFolder(path: string): Promise<boolean> {
  return await exists(path) && (await Deno.stat(path)).isDirectory;
}

async function folderOf(typed: string): Promise<string> {
  if (typed === "-") return userFolder();
  return await isFolder(userPath(typed)) ? userPath(typed) : dirname(userPath(typed));
}

/** A figure can be drawn again, so it may be replaced. Any other file may be someone's only copy. */
async function checkReplaceable(path: string): Promise<void> {
  if (!await exists(path)) return;
  const text = await Deno.readTextFile(path).catch((error: unknown) => {
    throw fileFailure(`write "${path}"`, error);
  });
  if (text === "" || text.startsWith(SIGNATURE)) return;
  throw new InputError(`Cannot write "${path}": it is not a figure as hlconc left it. Use another --out, or --force.`);
}

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const [typed] = flags.operands, out = flags.text("out"), extension = extname(out ?? "").toLowerCase();
  if (/^\.(png|pdf|jpe?g|eps|html?)$/.test(extension)) {
    refuse("--out", `figures are SVG, not ${quote(extension)}. Write NAME.svg; rsvg-convert makes PNG or PDF of it.`);
  }
  const isSingle = out === "-" || extension === ".svg";
  const figures = await drawFigures(await readSolution(typed), flags, isSingle);
  if (out === "-") await print(figures[0].svg);
  else {
    const place = out === undefined ? await folderOf(typed) : userPath(out);
    const files = figures.map(({ name, svg }) => ({ path: isSingle ? place : join(place, `${name}.svg`), svg }));
    for (const { path } of flags.has("force") ? [] : files) await checkReplaceable(path);
    for (const { path, svg } of files) {
      await writeAtomic(path, svg);
      await print(`${path}\n`);
    }
  }
  return 0;
}
