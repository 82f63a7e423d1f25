/** `hlconc export --format tfjs`. */
import { join } from "node:path";
import { counted, listed } from "../../lib/core/errors.ts";
import type { Solution } from "../../lib/solution/solution.ts";
import type { ConversionReport } from "../../lib/tfjs/mod.ts";
import { note, print } from "../terminal/streams.ts";
import { checkFree, type Request } from "./export_folder.ts";
import { loadTensorFlow } from "./tfjs_loader.ts";
import { writeTogether } from "./write_together.ts";

const MODEL = "model.json", WEIGHTS = "weights.bin";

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

function* warnings({ problem }: Solution, { errors, tolerance }: ConversionReport): Generator<string> {
  if (Object.keys(problem.inside ?? {}).length > 0) {
    yield "the model knows the domain's box but not the region. Where inside does not hold, its values mean nothing.";
  }
  const missed = Object.keys(errors).filter((name) => errors[name].linf > tolerance);
  if (missed.length === 0) return;
  yield `float32 does not hold ${listed(missed)} to ${tolerance.toExponential(1)}. Accept a larger --tolerance, ` +
    "or solve with no coordinate far from zero beside its range, or beside the width of a sharp front.";
}

export async function exportTensorFlow({ solution, flags, out, options }: Request): Promise<number> {
  await checkFree(out, flags, (name) => name === MODEL || name === WEIGHTS);
  // TensorFlow.js takes a second to load, which --help and a refusal need not wait for.
  const { toTensorFlow } = await loadTensorFlow();
  const { report, files } = await toTensorFlow(solution, options), contents: Record<string, Uint8Array> = files();
  await writeTogether(out, [WEIGHTS, MODEL].map((name) => ({ name, content: contents[name] })));
  await print(summarise(report));
  for (const warning of warnings(solution, report)) note(`Warning: ${warning}`);
  note(`Wrote "${join(out, MODEL)}" and ${WEIGHTS}.`);
  return report.withinTolerance ? 0 : 3;
}
