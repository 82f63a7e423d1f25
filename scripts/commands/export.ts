/** `hlconc export`. */
import { dirname, join } from "node:path";
import { quote, refuse, suggest } from "../../lib/core/errors.ts";
import { checkOptions } from "../../lib/core/options.ts";
import { userPath } from "../files/paths.ts";
import { readSolution } from "../files/solution_file.ts";
import { note } from "../terminal/streams.ts";
import { isFolder, type Request } from "./export_folder.ts";
import { exportTensorFlow } from "./export_tfjs.ts";
import { exportVtk } from "./export_vtk.ts";
import { type Command, type Flag, parseFlags } from "./flags.ts";

const FORMATS: ReadonlyMap<string, (request: Request) => Promise<number>> = new Map([
  ["tfjs", exportTensorFlow],
  ["vtk", exportVtk],
]);

// deno-fmt-ignore
const VTK_FLAGS: readonly Flag[] = [
  { name: "of", value: "EXPRESSION,...", repeats: true, description: "vtk: add these to the fields: v_x-u_y" },
  { name: "vector", value: "NAME=X,Y", repeats: true, description: "vtk: add a vector: flux=-u_x,-u_y" },
  { name: "at", value: "t=VALUE,...", repeats: true,
    description: "vtk: hold coordinates at these values. t may have several: t=0,0.5,1,z=0" },
  { name: "frames", value: "N", description: "vtk: the number of even times in a series (default 21)" },
  { name: "mode", value: "N,...", description: "vtk: modes of an eigenproblem, counted from 1 (default: all)" },
  { name: "estimate", description: "vtk: add each field's estimated error, as the array error(u)" },
];

// deno-fmt-ignore
const COMMAND: Command = {
  name: "export",
  summary: "Writes a solution for another program, and prints how far that copy lies from it. SOLUTION is a " +
    "solution.json or the folder of a run.\n" +
    "tfjs: model.json and weights.bin, in float32, which tf.loadGraphModel loads without hlconc.\n" +
    "vtk: solution.vtu for ParaView; with time, one file for each frame and their index, solution.pvd.\n" +
    "Exit status: 0 done, 2 bad input, 3 written but beyond the tolerance, 1 anything else.",
  operands: ["SOLUTION"],
  flags: [
    { name: "format", value: "NAME", description: "tfjs (the default) or vtk" },
    { name: "out", value: "FOLDER",
      description: "Where to write (default: tfjs/ or vtk/ beside the solution). For vtk also NAME.vtu or NAME.pvd" },
    { name: "tolerance", value: "NUMBER",
      description: "The largest error wanted, over the field's root mean square (default 1e-4; for vtk, 1e-3 in a " +
        "plane and 3e-2 in a solid)" },
    { name: "threads", value: "N", description: "The most threads to use (default: all cores)" },
    { name: "force", description: "Replace the export that the folder holds" },
    ...VTK_FLAGS,
  ],
  examples: [
    "hlconc export run/",
    "hlconc export run/solution.json --out site/model --tolerance 1e-3",
    "hlconc export run/ --format vtk --of v_x-u_y --out flow.vtu",
  ],
};

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const format = flags.text("format") ?? "tfjs", typed = flags.text("out");
  const write = FORMATS.get(format) ??
    refuse("--format", `${quote(format)} is not one of its values. ${suggest(format, [...FORMATS.keys()])}`);
  if (typed === "-") refuse("--out", "an export cannot go to standard output. Name a folder.");
  const stray = format === "vtk" ? undefined : VTK_FLAGS.find(({ name }) => flags.has(name));
  if (stray) refuse(`--${stray.name}`, "it applies to --format vtk. Add that, or leave it out.");
  const options = checkOptions({ tolerance: flags.text("tolerance"), threads: flags.text("threads") }, "--");
  const solution = await readSolution(flags.operands[0]), source = userPath(flags.operands[0]);
  const out = typed ? userPath(typed) : join(await isFolder(source) ? source : dirname(source), format);
  const status = await write({ solution, flags, out, options }), { converged, stop } = solution.report;
  if (!converged) note(`Warning: this solution is not converged: ${stop.replace(/\.$/, "")}.`);
  return status;
}
