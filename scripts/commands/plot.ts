/** `hlconc plot`. */
import { basename, dirname, extname, join } from "node:path";
import { InputError, quote, refuse } from "../../lib/core/errors.ts";
import { PAGE_SIGNATURE } from "../../lib/plot/animation.ts";
import { SIGNATURE } from "../../lib/plot/draw/figure.ts";
import { fileFailure } from "../files/failure.ts";
import { exists } from "../files/folder.ts";
import { userFolder, userPath } from "../files/paths.ts";
import { readSolution } from "../files/solution_file.ts";
import { print } from "../terminal/streams.ts";
import { isFolder } from "./export_folder.ts";
import { type Command, parseFlags } from "./flags.ts";
import { drawFigures, FIGURE_FLAGS } from "./plot_figures.ts";
import { writeTogether } from "./write_together.ts";

const COMMAND: Command = {
  name: "plot",
  summary: "Saves figures as SVG beside the solution, or an animation as HTML, and prints their paths. " +
    "SOLUTION is a solution.json or the folder of a run.",
  operands: ["SOLUTION"],
  flags: [
    ...FIGURE_FLAGS,
    {
      name: "out",
      value: "PATH",
      description: "A folder; or for one figure a file NAME.svg, for an animation NAME.html, or - for standard output",
    },
    { name: "force", description: "Overwrite a file that is not one of hlconc's figures" },
  ],
  examples: [
    "hlconc plot run/solution.json",
    "hlconc plot run/ --figure profiles --at t=0,0.5,1 --of u_x --out slopes.svg",
    "hlconc plot run/ --of p --contours 20 --streamlines u,v --out flow.svg",
    "hlconc plot run/ --frames 60 --out film.html",
    "hlconc plot extended/ --against basic/ --out comparison.svg",
  ],
};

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
  if (text === "" || text.startsWith(SIGNATURE) || text.startsWith(PAGE_SIGNATURE)) return;
  throw new InputError(`Cannot write "${path}": it is not a figure as hlconc left it. Use another --out, or --force.`);
}

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const [typed] = flags.operands, out = flags.text("out"), extension = extname(out ?? "").toLowerCase();
  if (/^\.(png|pdf|jpe?g|eps|gif|mp4|webm)$/.test(extension)) {
    refuse(
      "--out",
      `figures are SVG, not ${quote(extension)}. Write NAME.svg, of which rsvg-convert makes PNG or PDF; ` +
        "or for an animation, NAME.html.",
    );
  }
  const target = /^\.html?$/.test(extension) ? "html" : out === "-" || extension === ".svg" ? "svg" : "folder";
  const figures = await drawFigures(await readSolution(typed), flags, target);
  if (out === "-") await print(figures[0].content);
  else {
    const place = out === undefined ? await folderOf(typed) : userPath(out);
    const folder = target === "folder" ? place : dirname(place);
    const files = target === "folder" ? figures : [{ ...figures[0], name: basename(place) }];
    const paths = files.map(({ name }) => join(folder, name));
    for (const path of flags.has("force") ? [] : paths) await checkReplaceable(path);
    await writeTogether(folder, files);
    await print(paths.map((path) => `${path}\n`).join(""));
  }
  return 0;
}
