/** `hlconc export --format vtk`. */
import { basename, dirname, extname, join } from "node:path";
import { counted, listed, quote, refuse } from "../../lib/core/errors.ts";
import { toVtk, type VtkFile } from "../../lib/plot/vtk/files.ts";
import { note, print } from "../terminal/streams.ts";
import { items } from "./eval_points.ts";
import { checkFree, isFolder, type Request } from "./export_folder.ts";
import type { Flags } from "./flags.ts";
import { heldValues, list, modeChoice, numberOf } from "./view_flags.ts";
import { type NamedContent, writeTogether } from "./write_together.ts";

type Grid = NonNullable<VtkFile["grid"]>;

function vectors(flags: Flags): Record<string, string[]> {
  const all = flags.all("vector").map((text) => {
    const [, name, components] = /^([^=(,]+)=(.+)$/s.exec(text) ??
      refuse("--vector", `${quote(text)} has no name. Write such as flux=-u_x,-u_y.`);
    return [name.trim(), items([components])] as const;
  });
  if (new Map(all).size < all.length) refuse("--vector", "two have one name. Rename one.");
  return Object.fromEntries(all);
}

/** For each array, the largest of its errors over all frames. */
function worstErrors(grids: readonly Grid[]): [name: string, l2: number, linf: number][] {
  const worst = (name: string, norm: "l2" | "linf"): number =>
    Math.max(...grids.map(({ errors }) => errors[name][norm]));
  return Object.keys(grids[0].errors).map((name) => [name, worst(name, "l2"), worst(name, "linf")]);
}

function summarise(grids: readonly Grid[]): string {
  const most = (key: "points" | "cells"): number => Math.max(...grids.map((grid) => grid[key]));
  return [
    `${grids.length > 1 ? `${counted(grids.length, "frame")} of up to ` : ""}${counted(most("points"), "point")} and ` +
    `${counted(most("cells"), "cell")}. Arrays: ${listed(grids[0].arrays)}.`,
    "Errors between the points, against the solution:",
    ...worstErrors(grids).map(([name, l2, linf]) =>
      `  ${name}  l2 ${l2.toExponential(1)}  l∞ ${linf.toExponential(1)}`
    ),
    "",
  ].join("\n");
}

export async function exportVtk({ solution, flags, out, options: { tolerance } }: Request): Promise<number> {
  const extension = /^\.(vt[a-z]|pvd)$/i.test(extname(out)) && !await isFolder(out) ? extname(out) : undefined;
  const [folder, stem] = extension ? [dirname(out), basename(out, extension)] : [out, "solution"];
  const files = toVtk(solution, {
    name: stem,
    tolerance,
    of: list(flags, "of"),
    vectors: vectors(flags),
    at: heldValues(solution, flags),
    frames: numberOf(flags, "frames"),
    mode: modeChoice(flags),
    estimate: flags.has("estimate"),
  });
  const main = files.names.at(-1)!;
  if (extension && extension !== extname(main)) {
    const what = files.names.length > 1 ? "a series, which an index lists" : "one grid, in VTK's XML format";
    refuse("--out", `this export is ${what}. Write ${quote(main)}, or name a folder.`);
  }
  // An earlier series may have had more frames, which would be taken for a part of this one.
  const ending = files.names.length > 1 ? /^(_\d{4,}\.vtu|\.pvd)$/ : /^\.vtu$/;
  const stale = await checkFree(folder, flags, (name) => name.startsWith(stem) && ending.test(name.slice(stem.length)));
  const grids: Grid[] = [];
  function* contents(): Generator<NamedContent> {
    for (const { name, text, grid } of files) {
      if (grid) grids.push(grid);
      yield { name, content: text };
    }
  }
  await writeTogether(folder, contents(), stale.filter((name) => !files.names.includes(name)));
  await print(summarise(grids));
  const missed = worstErrors(grids).filter(([, , linf]) => linf > (tolerance ?? Infinity)).map(([name]) => name);
  if (grids.some(({ limited }) => limited)) note("Warning: the limit on a grid's size stopped its refinement.");
  if (missed.length > 0) {
    note(
      `Warning: the cells do not hold ${listed(missed)} to ${tolerance!.toExponential(1)} everywhere. ` +
        "None can at a jump or a singular point; otherwise accept a larger --tolerance.",
    );
  }
  note(`Wrote "${join(folder, main)}"${grids.length > 1 ? ` and ${counted(grids.length, "frame")}` : ""}.`);
  return missed.length > 0 ? 3 : 0;
}
