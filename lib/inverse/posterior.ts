/** What the measurements leave uncertain of unknown functions, and through them of the fields and the constants. */
import { seededRandom } from "../core/random.ts";
import { rms } from "../core/vectors.ts";
import { Evidence } from "./evidence.ts";
import type { FunctionFit } from "./function_fit.ts";
import { movedJumps } from "./moved_jumps.ts";
import { FREE, type Prior, roughened } from "./prior.ts";
import { PriorSearch, type Weighed } from "./prior_search.ts";
import { partOf } from "./tied_fit.ts";
import { constantWarnings, type Inference } from "./uncertainty.ts";

/** Draws for the functions and constants, and how many of them are followed into the other fields, at a solve each. */
const DRAWS = 120, SOLVED = 12;
/** Priors that are less probable than the best by more than e to this power are left out. */
const PLAUSIBLE = 3;
/** The data do not see a function where they leave it this part of what a rough one varies by. */
const UNSEEN = 0.7;

/** Each prior as often as it is probable, `count` in all. */
function apportioned(priors: readonly Weighed[], count: number): [Prior, number][] {
  const weights = priors.map(({ cost }) => Math.exp(priors[0].cost - cost) || 0),
    total = weights.reduce((a, b) => a + b);
  let sum = 0, given = 0;
  return priors.map(({ prior }, i) => {
    const before = given;
    given = Math.round(count * (sum += weights[i]) / total);
    return [prior, given - before];
  });
}

/** Changes of the coefficients that are as likely to lead to the truth as any. */
async function drawsFrom(evidence: Evidence, priors: readonly Weighed[], seed: number): Promise<Float64Array[]> {
  const random = seededRandom(seed), draws: Float64Array[] = [];
  for (const [prior, count] of apportioned(priors, DRAWS)) {
    const posterior = count > 0 ? await evidence.posterior(prior) : undefined;
    for (let i = 0; posterior && i < count; i++) draws.push(posterior.draw(random));
  }
  return draws;
}

/** At each point, the root mean square of some changes of a function's series. */
function spreadOf({ fit, samplings }: FunctionFit, u: number, changes: readonly Float64Array[]): Float64Array {
  const all = changes.map((change) => samplings[u].values(partOf(fit.unknowns[u], change)));
  return all[0].map((_, p) => rms(Float64Array.from(all, (values) => values[p])));
}

export interface Uncertain {
  readonly inference: Inference;
  /** The point at which a whole field is least certain. */
  readonly trouble?: readonly number[];
}

/** Undefined if the linearised fit cannot be solved. */
export async function uncertaintyOf(functions: FunctionFit): Promise<Uncertain | undefined> {
  const { fit, fit: { system, unknowns, patches: { step: { model, seed } } }, prior, floors, limits, points } =
    functions;
  using evidence = new Evidence(functions.projection!, limits.measured);
  const search = new PriorSearch(evidence, floors), each: Float64Array[][] = [];
  for (const [u, { tie }] of unknowns.entries()) {
    each.push(tie ? await drawsFrom(evidence, await search.explore(prior!, u, PLAUSIBLE), seed + u) : each[0]);
  }
  const rough = await evidence.posterior(roughened(prior!)), random = seededRandom(seed);
  if (!rough || each.some(({ length }) => length < DRAWS)) return undefined;
  const roughDraws = each[0].map(() => rough.draw(random).map((value, m) => value - rough.step[m]));

  const own = new Map<string, number>(), warnings: string[] = [];
  let trouble: number[] | undefined, worst = 0;
  for (const [u, unknown] of unknowns.entries()) {
    if (!unknown.tie?.whole) continue;
    const { series, tie: { field } } = unknown, sampling = functions.samplings[u], { size } = prior!.processes[u];
    const values = fit.valuesOf(unknown, sampling), spread = spreadOf(functions, u, each[u]);
    const unseen = spreadOf(functions, u, roughDraws).map((left) => Number(left > UNSEEN * size));
    // What the series cannot hold is about as large as the finest that it does.
    const finest = sampling.values(series.finest(partOf(unknown, fit.coefficients)));
    const errors = spread.map((seen, p) =>
      Math.hypot(Math.max(seen, unseen[p] * size), finest[p]) * (fit.signs.has(unknown) ? Math.abs(values[p]) : 1)
    );
    own.set(field, rms(errors));
    const at = errors.indexOf(Math.max(...errors)), part = Math.round(100 * rms(unseen) ** 2);
    if (!(errors[at] / rms(values) <= worst)) {
      [trouble, worst] = [model.coordinates.map((name) => points.get(name)![at]), errors[at] / rms(values)];
    }
    if (part > 0) {
      warnings.push(
        `The data cannot determine ${field} in about ${part}% of the region: other values there fit as well. ` +
          `Measure there, or give ${field} a value on the boundary.`,
      );
    }
  }
  const sets = warnings.length > 0 ? [...each, roughDraws] : each;
  const followed = await fit.effectOf(
    Array.from({ length: SOLVED }, (_, i) => sets[i % sets.length][Math.floor((i + 0.5) * DRAWS / SOLVED)]),
  );
  const noiseErrors = model.fields.map((name, f) => own.get(name) ?? followed[f]);
  const constants = [...unknowns.keys()].filter((u) => !unknowns[u].tie);
  const standardErrors = constants.map((u) => spreadOf(functions, u, each[u])[0])
    .map((error, i) => error < FREE * prior!.processes[constants[i]].size / 4 ? error : null);
  const moved = movedJumps(model);
  warnings.push(...moved ? [moved] : constantWarnings(model, { unknowns: system.unknowns, standardErrors }));
  const noise = prior!.noises.slice(0, limits.measured);
  return { trouble, inference: { standardErrors, noiseErrors, noise, warnings } };
}
