/** The last step of a fit to measurements: all of them are used, and their noise gives each constant's standard error. */
import { pointCount } from "../engine/collocation.ts";
import { OutputLayer } from "../engine/output_layer.ts";
import type { State } from "../engine/sample.ts";
import { System } from "../engine/system.ts";
import { constantsOf } from "../loss.ts";
import type { PointSet } from "../residuals.ts";
import type { Inference } from "../solving/notes.ts";
import type { Outcome } from "../solving/record.ts";
import { listed } from "../wording.ts";
import { fitOutput } from "./fit_output.ts";
import { misfitOf } from "./measurements.ts";
import type { Referee } from "./referee.ts";
import type { Task } from "./task.ts";

/** Each constant's standard deviation for unit noise in every weighted row, and the noise that the data's rows have. */
async function spreadsAt(
  task: Task,
  sets: readonly PointSet[],
  state: State,
): Promise<{ spreads: number[]; noise: number }> {
  using collocation = task.collocate(sets);
  using system = new System(collocation, state.network, constantsOf(collocation.variables, state));
  const rows = system.residuals().slice(), { total, residual } = task.scoreOf(collocation, rows);
  using problem = new OutputLayer(system, 1e-14);
  await problem.solve(rows);
  const count = sets.reduce((sum, { site, points }) => sum + (site.kind === "data" ? pointCount(points) : 0), 0);
  const freedom = Math.max(count - task.model.unknowns.length, 1);
  return { spreads: problem.spreads(), noise: Math.sqrt(Math.max(total ** 2 - residual ** 2, 0) / freedom) };
}

async function inferenceAt(task: Task, sets: readonly PointSet[], state: State): Promise<Inference> {
  const { model } = task, measured = sets.filter(({ site }) => site.kind === "data");
  const noise = model.data.map(({ term }) => {
    const set = measured.find(({ terms }) => terms[0] === term);
    return set ? misfitOf(set, state) || 0 : 0;
  });
  if (model.unknowns.length === 0) return { standardErrors: [], noise, warnings: [] };
  const found = await spreadsAt(task, sets, state),
    count = measured.reduce((sum, { points }) => sum + pointCount(points), 0);
  const weight = Math.hypot(...task.dataWeights.values()) * 8;
  const standardErrors = model.unknowns.map(({ name, guess }, i) => {
    const size = Math.abs(state.unknowns!.get(name)!) || Math.abs(guess) || 1, error = found.noise * found.spreads[i];
    // If changing the constant by its own size moves the measured values by a millionth or less, they say nothing of it.
    const effect = size / (found.spreads[i] * weight);
    return Number.isFinite(error) && count > model.unknowns.length - 1 &&
        (effect > 1e-6 || Math.abs(guess) / (found.spreads[i] * weight) > 1e-3)
      ? error
      : null;
  });
  const names = (keep: (error: number | null, value: number) => boolean): string[] =>
    model.unknowns.filter(({ name }, i) => keep(standardErrors[i], Math.abs(state.unknowns!.get(name)!))).map((
      { name },
    ) => name);
  const free = names((error) => error === null), vague = names((error, value) => error !== null && error > value / 2);
  const remedy =
    "Measure other fields, places or times, or give a value to a constant that acts only together with another.";
  const warnings = [
    ...free.length > 0 ? [`The data cannot determine ${listed(free)}: other values fit as well. ${remedy}`] : [],
    ...vague.length > 0
      ? [`The data hardly determine ${listed(vague)}: the standard error is over half the value. ${remedy}`]
      : [],
  ];
  return { standardErrors, noise, warnings };
}

/** Refit the output layer and the constants to every measurement, and judge the result. */
export async function infer(referee: Referee, { attempt }: Outcome): Promise<Partial<Outcome>> {
  const { task } = referee, { candidate } = referee.verdict!;
  const all = task.trainingSets(attempt.points, { clustered: true, data: "all" }).filter(({ site }) =>
    site.kind === "data"
  );
  const sets = [...attempt.sets!.filter(({ site }) => site.kind !== "data"), ...all];
  if (attempt.method === "adam-lbfgs") return { inference: await inferenceAt(task, sets, attempt.state) };
  let state;
  {
    using collocation = task.collocate(sets);
    ({ state } = await fitOutput(collocation, attempt.state, {
      journal: task.journal,
      progress: 1e-6,
      iterations: 8,
      ridge: candidate.ridge,
    }));
  }
  referee.verdict = undefined;
  const verdict = await referee.judge({ ...candidate, state, sets });
  return {
    attempt: verdict.candidate,
    estimate: verdict.estimate,
    met: referee.met,
    inference: await inferenceAt(task, sets, state),
  };
}
