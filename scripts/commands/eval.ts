/** `hlconc eval`. */
import { InputError } from "../../lib/core/errors.ts";
import { parseQuantity, realQuantities } from "../../lib/problem/read/quantity.ts";
import { errorsOf, evaluatePieces, fieldsOf } from "../../lib/solution/evaluate.ts";
import { neededFor, type PointSet } from "../../lib/solution/points.ts";
import type { Report } from "../../lib/solution/report.ts";
import { inMode } from "../../lib/solution/run.ts";
import { modelOf, runOf } from "../../lib/solution/solution.ts";
import { csvHeader, csvRows } from "../files/csv_writer.ts";
import { readSolution } from "../files/solution_file.ts";
import { note, print } from "../terminal/streams.ts";
import { filePoints, fixedValues, gridPoints, items, type Scope, singlePoint } from "./eval_points.ts";
import { type Command, type Flags, parseFlags } from "./flags.ts";

const COMMAND: Command = {
  name: "eval",
  summary:
    "Prints CSV at full precision: the coordinates, then every field. SOLUTION is a solution.json or the folder " +
    "of a run. POINTS is a CSV file with a column for each coordinate, or - for standard input.",
  operands: ["SOLUTION", "[POINTS]"],
  flags: [
    {
      name: "grid",
      value: "COUNTS",
      description: "An even grid in place of POINTS: 101 in each coordinate, or 101,11, or x=0:0.5:101,t=11",
    },
    { name: "at", value: "t=VALUE,...", repeats: true, description: "Hold coordinates at these values" },
    {
      name: "of",
      value: "EXPRESSION,...",
      repeats: true,
      description: "Print these in place of the fields: u_x, u^2/2, integral(u)",
    },
    { name: "mode", value: "N", description: "The mode of an eigenproblem, counted from 1 (default 1)" },
    { name: "estimate", description: "Add each field's estimated error, as the column error(u)" },
  ],
  examples: [
    "hlconc eval run/solution.json points.csv",
    "hlconc eval run/ --grid 201 --at t=0.5 --of u,u_x > profile.csv",
    "hlconc eval run/ --at x=0.25,t=1 --estimate",
    'hlconc eval run/ --grid 11 --of "integral(u)"',
  ],
};

async function pointsOf(flags: Flags, scope: Scope): Promise<Iterable<PointSet>> {
  const file = flags.operands.at(1), grid = flags.text("grid");
  if (file !== undefined && grid) throw new InputError("Cannot use both a file of points and --grid: give one.");
  if (file !== undefined) return await filePoints(file, scope);
  return grid ? gridPoints(grid, scope) : singlePoint(scope);
}

function caution({ converged, stop, trustedUntil, backward }: Report): void {
  const trust = trustedUntil === undefined
    ? ""
    : ` It can be trusted ${backward ? "back" : "up"} to t = ${trustedUntil}.`;
  if (!converged) note(`Warning: this solution is not converged: ${stop.replace(/\.$/, "")}.${trust}`);
}

export async function main(args: string[]): Promise<number> {
  const flags = parseFlags(args, COMMAND);
  if (!flags) return 0;
  const solution = await readSolution(flags.operands[0]), model = modelOf(solution), mode = flags.text("mode");
  const run = inMode(runOf(solution), mode && /^\d+$/.test(mode) ? Number(mode) : mode, "--mode");
  const names = flags.has("of")
      ? items(flags.all("of")).flatMap((text) => realQuantities(model, text, ["re", "im"]))
      : model.fields,
    estimated = flags.has("estimate") ? model.fields : [];
  const [quantities, fields] = [names, estimated].map((list) => list.map((name) => parseQuantity(model, name)));
  const values = fieldsOf(run, model), errors = errorsOf(run, model);
  const fixed = fixedValues(flags.all("at"), model), needed = neededFor([...quantities, ...fields], model);
  const points = await pointsOf(flags, { model, span: values.span, fixed, needed });

  // The header waits for the first rows, so that a refusal leaves stdout empty.
  let header: string | undefined;
  for (const batch of points) {
    header ??= csvHeader([...batch.values.keys(), ...names, ...estimated.map((name) => `error(${name})`)]);
    const columns = [
      ...batch.values.values() as Iterable<Float64Array>,
      ...evaluatePieces(values, quantities, batch),
      ...evaluatePieces(errors, fields, batch),
    ];
    if (header) caution(run.report);
    for (const piece of csvRows(columns, model.parts.length > 0 || model.stretched ? "" : "NaN")) {
      if (!await print(header + piece)) return 0;
      header = "";
    }
  }
  return 0;
}
