/**
 * Measurements in a fit by patches. They start heavy, so that the fields pass near them whatever the constants are, and
 * are made lighter until the equations hold (the generalised profiling of Ramsay and others, 2007). The constants then
 * answer to the measurements alone, so the residual that a singular corner keeps cannot bias them.
 */
import { cautiousNoises, type Entry, type Inference, inferenceOf } from "../../driver/uncertainty.ts";
import { inHalf } from "../../geometry/partition.ts";
import { type Random, seededRandom } from "../../numerics/random.ts";
import { dot, norm, sumOfSquares } from "../../numerics/vectors.ts";
import { freedom, type Model } from "../../problem/model.ts";
import { boundaryPieces } from "../../problem/points.ts";
import { unexplainedBy } from "../../solution/misfit.ts";
import type { PatchFit } from "../fit/fit.ts";
import type { PatchSystem } from "../fit/system.ts";
import type { Form } from "../mesh/forms.ts";
import { fitConstants, Response, rowsOf } from "./constants.ts";
import { FOLLOWING, MOST_TRUST, NOISE_DRAWS, PASSING } from "./tuning.ts";

/** An ODE has fewer conditions than its order, so that the data must stand in for some. */
function lacksConditions(model: Model): boolean {
  const { coordinates, equations, fields, initial, periodic } = model;
  if (coordinates.length > 1) return false;
  const given = [initial, ...[...boundaryPieces(model), ...periodic].map(({ conditions }) => conditions)].flat();
  return given.length < freedom(equations, fields, coordinates[0]);
}

/**
 * The weight of all the data together, stage by stage. They bend the equations by about its square. Where they stand in
 * for conditions, that square must stay well above the rounding of the normal equations.
 */
const stagesOf = (model: Model): number[] => [10, 1, 0.1, 0.01, lacksConditions(model) ? 1e-4 : 1e-7];

/** For each entry of the model's `data`, its number of measurements here and the root mean square of their misfit. */
function misfitsOf({ sites, rows, mesh: { layout: { forms } } }: PatchSystem): { count: number; rms: number }[] {
  return forms.data.map((form) => {
    const own = sites.flat().filter((site) => site.form === form),
      count = own.reduce((sum, site) => sum + site.count, 0);
    const squares = own.map((site) =>
      site.weights ? site.count * sumOfSquares(site.part(rows)) / site.weights[0] ** 2 : 0
    );
    return { count, rms: Math.sqrt(squares.reduce((a, b) => a + b, 0) / count) || 0 };
  });
}

/** Gives the data this weight in all. With `byNoise`, each field's count by the inverse of their own noise. */
function weighData(system: PatchSystem, weight: number, { byNoise }: { byNoise: boolean }): void {
  const { model } = system.mesh.layout, misfits = misfitsOf(system);
  const sizes = model.data.map(({ field }) => system.sizes[model.fields.indexOf(field)]);
  const entries = misfits.map(({ count, rms }, i) => ({ count, misfit: rms * Math.sqrt(count) / sizes[i] }));
  const noises = byNoise ? cautiousNoises(entries, model.unknowns.length) : entries.map(() => 1);
  const floor = Math.max(...noises) / MOST_TRUST || 1, trust = noises.map((noise) => 1 / Math.max(noise, floor));
  const all = Math.hypot(...trust.map((each, i) => each * Math.sqrt(misfits[i].count))) || 1;
  system.dataWeight = weight;
  system.dataWeights = trust.map((each, i) => weight * each / all / sizes[i]);
}

/** What the noise in one field's measurements does, by random signs in their place. `inverse` is that of the response. */
async function entryOf(
  system: PatchSystem,
  form: Form,
  { response, inverse, random }: { response: Response; inverse: number[][]; random: Random },
): Promise<Omit<Entry, "rms">> {
  const sites = system.sites.flat().filter((site) => site.form === form), squares = system.sizes.map(() => 0);
  const filled = (value: () => number): Float64Array => {
    const rows = new Float64Array(system.rows.length);
    for (const site of sites) site.part(rows).forEach((_, i, part) => part[i] = value());
    return rows;
  };
  const mask = rowsOf(system, filled(() => 1), "data");
  const own = (rows: Float64Array): Float64Array => rows.map((value, i) => mask[i] * value);
  let freedom = 0;
  for (let draw = 0; draw < NOISE_DRAWS; draw++) {
    const signs = filled(() => random() < 0.5 ? -1 : 1), given = rowsOf(system, signs, "data");
    const { x, left } = await system.solve({ rows: signs }, { level: "fit", tolerance: 1e-2 });
    const rest = rowsOf(system, left, "data");
    const moved = Response.combine(x, response.weights, response.explain(rest).map((update) => -update));
    system.norms.squares(moved).forEach((square, f) => squares[f] += square / NOISE_DRAWS);
    // What the patches take up, where data stand in for conditions.
    freedom += (sumOfSquares(given) - Math.abs(dot(given, rest))) / NOISE_DRAWS;
  }
  // Row i of the map from the measurements to the constants, on this field's rows.
  const influences = inverse.map((row) => own(Response.combine(new Float64Array(mask.length), response.rows, row)));
  return {
    count: sites.reduce((sum, { count }) => sum + count, 0),
    misfit: norm(own(rowsOf(system, system.rows, "data"))),
    freedom: influences.reduce((sum, influence, i) => sum + dot(influence, response.rows[i]), freedom),
    constants: influences.map((influence) => norm(influence)),
    fields: squares.map(Math.sqrt),
  };
}

/** What the noise in the measurements does to the constants and the fields. */
async function inferFromPatches(system: PatchSystem, seed: number): Promise<Inference> {
  const { model, forms } = system.mesh.layout, response = await Response.of(system, "data");
  const inverse = response.inverse(1e-14), how = { response, inverse, random: seededRandom(seed) };
  const misfits = misfitsOf(system), entries: Entry[] = [];
  for (const [i, form] of forms.data.entries()) {
    entries.push({ ...await entryOf(system, form, how), rms: misfits[i].rms });
  }
  const variations = system.norms.squares(system.norms.less(system.x, system.norms.means(system.x)));
  return inferenceOf(model, {
    unknowns: system.unknowns,
    // A constant's effect counts against what the fields vary by, whatever they ride on.
    weight: system.dataWeight * Math.min(...variations.map((square, f) => Math.sqrt(square) / system.sizes[f] || 1)),
    entries,
    constants: inverse.map((row, i) => row[i] > 0 ? Math.sqrt(row[i]) : Infinity),
    fields: model.fields.map((_, f) => Math.hypot(...entries.map(({ fields }) => fields[f]))),
  });
}

/** A well-posed model whose unknowns are moved from outside. Its data are only read, and `refit` fits its patches. */
export interface Steered extends Model {
  refit(patches: PatchFit): Promise<boolean>;
}

/** The stages of one fit to data. */
export class DataFit {
  /** The weights that are still to come; the first is the present one. */
  readonly #stages: number[];

  #mustFollow: boolean;

  constructor(readonly model: Model | Steered, followsData = false) {
    this.#stages = [...followsData ? FOLLOWING.stages : [], ...stagesOf(model)].slice("refit" in model ? -1 : 0);
    this.#mustFollow = followsData;
  }

  /** Halves all the patches until they can pass through the data. The constants wait until then. */
  async #follow(patches: PatchFit): Promise<void> {
    for (this.#mustFollow = false;;) {
      const { mesh } = patches.system;
      await patches.fit(PASSING);
      const isFull = mesh.leaves.length * 2 ** mesh.layout.box.length > FOLLOWING.patches;
      if (isFull || unexplainedBy(this.model, patches.state).signals.length === 0) return;
      const halves = mesh.leaves.map((leaf) => [leaf, inHalf(mesh.openAxes(leaf))] as const);
      await patches.cut(new Map(halves), patches.degree);
    }
  }

  /** The equations hold. */
  get held(): boolean {
    return this.#stages.length === 1;
  }

  /** The misfits tell the noise only once the equations all but hold. */
  weigh(system: PatchSystem): void {
    weighData(system, this.#stages[0], { byNoise: this.#stages.length <= 2 && !("refit" in this.model) });
  }

  /** Fits at the present stage. Once the fields are `resolved` near the data, it goes through all the other stages. */
  async fit(patches: PatchFit, { accuracy, resolved }: { accuracy: number; resolved: boolean }): Promise<boolean> {
    if ("refit" in this.model) return await this.model.refit(patches);
    if (this.#mustFollow) await this.#follow(patches);
    for (;;) {
      if (resolved && !this.held) this.#stages.shift();
      this.weigh(patches.system);
      patches.system.weigh("all");
      const judged = resolved || this.held ? "data" : "all";
      const solved = await fitConstants(patches, { judged, accuracy: this.held ? accuracy : PASSING });
      if (!resolved || this.held) return solved;
    }
  }

  async infer(system: PatchSystem, seed: number): Promise<Inference | undefined> {
    return "refit" in this.model ? undefined : await inferFromPatches(system, seed);
  }
}
