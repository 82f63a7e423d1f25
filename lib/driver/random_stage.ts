/** The cheap remedies: least squares on random layers, over ever shorter spans. */
import type { State } from "../engine/sample.ts";
import type { Basis } from "../fit/network/features.ts";
import { firstGuess } from "../fit/network/first_guess.ts";
import { TrainingLog } from "../fit/training_log.ts";
import { climb, refitDensely } from "../adapt/ladder.ts";
import * as policy from "../adapt/policy.ts";
import { Referee } from "../adapt/referee.ts";
import { type Attempts, short } from "./attempts.ts";

/** The last attempt with random layers. */
export interface RandomFit {
  readonly referee: Referee;
  /** The best state to linearise about. */
  readonly about: State;
  /** Why nothing more need be tried, if so. */
  readonly enough?: string;
}

/** The last basis, with its range in time fitted to the present span. While layers are trained, only a narrow one is tried, unless there are ripples to keep. */
function lastBasis({ course, span, length }: Attempts): Basis | undefined {
  if (!course.basis || course.pace.trained && !course.pace.most) return undefined;
  const { length: then, ranges, ...basis } = course.basis;
  return { ...basis, ranges: span ? ranges.with(-1, policy.rangeInTime(ranges.at(-1)!, length / then)) : ranges };
}

/** Whether random layers resolve a sliver of time, so that shorter blocks will help. */
async function resolvesSliver(attempts: Attempts): Promise<boolean> {
  const { start, shape, course, solving: { plan } } = attempts, length = attempts.length * policy.SLIVER;
  const task = attempts.taskOver([start, start + length], new TrainingLog());
  const referee = new Referee(task, policy.AIM * plan.tolerance * course.strictness, course.gain);
  const { basis } = await climb(referee, await firstGuess(task), {
    shape: { ...shape, divisible: false, widest: policy.widest(shape) },
  });
  if (referee.best!.residual < 30 * referee.wanted) await referee.judge();
  attempts.log.work += task.log.work;
  attempts.steer({ basis: { ...basis, length } });
  return (referee.verdict?.error ?? Infinity) <= policy.ROUGH_START * referee.goal / policy.AIM ||
    referee.best!.residual < policy.ROUNDING;
}

/** After a miss: change course for another attempt, if one is promising. */
async function retry(attempts: Attempts, residuals: readonly number[]): Promise<boolean> {
  const { course: { pace }, length, shape: { divisible, dimensions } } = attempts, residual = residuals.at(-1)!;
  if (pace.trained) return false;
  if (attempts.turnBasic("matching the earlier starts as well missed the goal")) return true;
  const spatial = dimensions > 1, opening = attempts.before.length === 0 && residuals.length === 1;
  if (!divisible || policy.isFutile(residuals, spatial) || spatial && policy.isSteepening(pace, length)) return false;
  if (spatial && opening && !await resolvesSliver(attempts)) return false;
  attempts.say(
    `Cut the block: over a length of ${short(length)}, random layers left a residual of ${residual.toExponential(1)}.`,
  );
  attempts.setPace(policy.shorter(pace, length, residual));
  return true;
}

/** Whether one of several fixed blocks is good enough for the whole. If so, later ones need do no better. */
async function isTolerable(attempts: Attempts, referee: Referee, allowed: number): Promise<boolean> {
  const { blocks = 1, options } = attempts.solving.plan, { residual } = referee.best!;
  // With earlier starts that can still be given up, a better fit is cheap.
  if (attempts.course.extended && !options.marching && attempts.before.length > 0) return false;
  if (blocks === 1 || attempts.course.pace.trained || residual * referee.gain > allowed) return false;
  await referee.judge();
  if (referee.verdict!.total > allowed / 2 || !referee.verdict!.estimate.trusted) return false;
  attempts.setPace({ settled: residual });
  attempts.steer({ extended: options.marching === "extended" });
  return true;
}

async function whyEnough(
  attempts: Attempts,
  referee: Referee,
  residuals: readonly number[],
): Promise<string | undefined> {
  const { course, solving: { plan: { tolerance } } } = attempts, residual = residuals.at(-1)!;
  const rounded = residual < policy.ROUNDING, settled = residual <= referee.content;
  const rough = policy.isRough(residuals) && residual * referee.gain < 5 * tolerance * course.strictness;
  if (referee.task.measured || rounded || settled || rough || residual < 10 * referee.wanted) await referee.judge();
  if (referee.met) return "reached the tolerance";
  if (rounded) return "met the rounding of float64";
  if (settled && referee.task.measured) return "the equations hold far more closely than the data do";
  if (settled) return "adds little to the error that an earlier block could not avoid";
  const allowed = policy.roughAllowance(tolerance * course.strictness, attempts.parts);
  if (await isTolerable(attempts, referee, allowed)) {
    return "misses its own goal, but leaves most of the tolerance to later blocks";
  }
  if (!rough || referee.verdict!.total > allowed) return undefined;
  if (attempts.before.length === 0) {
    const lasts = referee.verdict!.estimate.lasting > policy.LASTING;
    if (lasts && !policy.isRough(residuals.slice(0, -1))) return undefined;
    if (lasts) attempts.setPace({ most: attempts.length, settled: policy.BESIDE_ROUGH * residual });
    await refitDensely(referee);
  }
  return "a shorter block gains little, and the tolerance still holds";
}

export async function fitRandom(attempts: Attempts): Promise<RandomFit> {
  for (const residuals: number[] = [];;) {
    const { referee, guess } = await attempts.open(),
      from = lastBasis(attempts),
      { trained, settled = 0 } = attempts.course.pace;
    const shape = { ...attempts.shape, patient: residuals.length > 2 };
    Object.assign(referee, { settled, dense: settled > 0 && !attempts.course.pace.most });
    const expected = referee.task.scales.sizes;
    const { basis, about } = await climb(referee, guess, { shape, from, rungs: trained ? 1 : undefined });
    const { residual } = referee.best!;
    residuals.push(residual);
    // A field that starts at zero is small in a short first block, and must not be held to that size.
    if (attempts.least.length === 0) {
      attempts.least = referee.task.scales.sizes.map((size, f) => Math.min(size, expected[f]));
    }
    const enough = await whyEnough(attempts, referee, residuals);
    if (residual < policy.UNRESOLVED && attempts.before.length === 0) {
      attempts.steer({ basis: { ...basis, length: attempts.length } });
    }
    if (!enough && await retry(attempts, residuals)) continue;
    const { length, course: { pace } } = attempts;
    attempts.steer({ basis: { ...basis, length } });
    if (enough) {
      const spare = basis.width <= (from?.width ?? 0) &&
        (referee.verdict!.error < referee.goal / 5 || residual < referee.content / 5);
      attempts.setPace({
        ...policy.afterSuccess(pace, length, spare || basis.width < policy.widest(shape) / 2),
        trained: false,
      });
    }
    attempts.say(
      `Least squares on random ${basis.activation} nodes, ${basis.width} in the first layer with weights within ` +
        `±${basis.ranges.map(short).join(", ±")}${basis.periodic ? " and exactly periodic inputs" : ""}, ` +
        `left a residual of ${residual.toExponential(1)} on fresh points.`,
    );
    return { referee, about, enough };
  }
}
