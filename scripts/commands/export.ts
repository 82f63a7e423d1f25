/** `hlconc export`. */
import { dirname, join } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { checkOptions } from "../../lib/core/options.ts";
import type { Solution } from "../../lib/solution/solution.ts";
import type { ConversionReport } from "../../lib/tfjs/mod.ts";
import { counted, listed } from "../../lib/core/wording.ts";
import { writeAtomic } from "../files/atomic.ts";
import { fileFailure } from "../files/failure.ts";
import { exists, namesIn } from "../files/folder.ts";
import { userPath } from "../files/paths.ts";
import { readSolution } from "../files/solution_file.ts";
import { note, print } from "../terminal/streams.ts";
import { type Command, type Flags, parseFlags } from "./flags.ts";

const MODEL = "model.json", WEIGHTS = "weights.bin";

const COMMAND: Command = {
  name: "export",
  summary: `Writes ${MODEL} and ${WEIGHTS}, which tf.loadGraphModel loads without hlconc, and prints how far that ` +
    "float32 model lies from the solution. SOLUTION is a solution.json or the folder of a run.\n" +
    "Exit status: 0 done, 2 bad input, 3 written but beyond the tolerance, 1 anything else.",
  operands: ["SOLUTION"],
  flags: [
    { name: "out", value: "FOLDER", description: "Where to write (default: tfjs/ beside the solution)" },
    {
      name: "tolerance",
      value: "NUMBER",
      description: "The largest error wanted, over the field's root mean square (default 1e-4)",
    },
    { name: "threads", value: "N", description: "The number of threads (default: all cores)" },
    { name: "force", description: "Replace the model that the folder holds" },
  ],
  examples: ["hlconc export run/", "hlconc export run/solution.json --out site/model --tolerance 1e-3"],
};

const isFolder = async (path: string): Promise<boolean> => await exists(path) && (await Deno.stat(path)).isDirectory;

async function folderOf(flags: Flags): Promise<string> {
  const source = userPath(flags.operands[0]), out = flags.text("out");
  const folder = out ? userPath(out) : join(await isFolder(source) ? source : dirname(source), "tfjs");
  if (await exists(folder) && !await isFolder(folder)) {
    throw new InputError(`Cannot write to "${folder}": it is a file. Name a folder.`);
  }
  const taken = (await namesIn(folder)).find((name) => name === MODEL || name === WEIGHTS);
  if (!taken || flags.has("force")) return folder;
  throw new InputError(
    `Cannot write to "${folder}": it holds ${taken} already. Add --force to replace it, or give another --out.`,
  );
}

/** The model file goes first and comes last, so that none ever stands beside another model's weights. */
async function writeModel(folder: string, files: Record<string, Uint8Array>): Promise<void> {
  const model = join(folder, MODEL);
  if (await exists(model)) {
    await Deno.remove(model).catch((error: unknown) => Promise.reject(fileFailure(`replace "${model}"`, error)));
  }
  for (const name of [WEIGHTS, MODEL]) await writeAtomic(join(folder, name), files[name]);
}

function summarise({ coordinates, fields, errors, refitted, backend }: ConversionReport): string {
  return [
    `Input columns: ${coordinates.join(", ")}. Output columns: ${fields.join(", ")}.`,
    `Errors against the float64 solution, on the ${backend} backend:`,
    ...fields.map((name) =>
      `  ${name}  l2 ${errors[name].l2.toExponential(1)}  l∞ ${errors[name].linf.toExponential(1)}`
    ),
    ...refitted.length > 0 ? [`Refitted ${counted(refitted.length, "block")} with smaller coefficients.`] : [],
    "",
  ].join("\n");
}

function* warnings({ report, problem }: Solution, { errors, tolerance }: ConversionReport): Generator<string> {
  if (!report.converged) yield `this solution is not converged: ${report.stop.replace(/\.$/, "")}.`;
  if (Object.keys(problem.inside ?? {}).length > 0) {
    yield "the model knows the domain's box but not the region. Where inside does not hold, its values mean nothing.";
  }
  const missed = Object.keys(errors).filter((name) => errors[name].linf > tolerance);
  if (missed.length === 0) return;
  yield `float32 does not hold ${listed(missed)} to ${tolerance.toExponential(1)}. Accept a larger --tolerance, ` +
    "or solve with no coordinate far from zero beside its range, or beside the width of a sharp front.";
}

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const options = checkOptions({ tolerance: flags.text("tolerance"), threads: flags.text("threads") }, "--");
  const solution = await readSolution(flags.operands[0]), folder = await folderOf(flags);
  // TensorFlow.js takes a second to load, which --help and a refusal need not wait for.
  await (await import("./tfjs_backend.ts")).startTensorFlow();
  const { toTensorFlow } = await import("../../lib/tfjs/mod.ts");
  const { report, files } = await toTensorFlow(solution, options);
  await writeModel(folder, files());
  await print(summarise(report));
  for (const warning of warnings(solution, report)) note(`Warning: ${warning}`);
  note(`Wrote "${join(folder, MODEL)}" and ${WEIGHTS}.`);
  return report.withinTolerance ? 0 : 3;
}
