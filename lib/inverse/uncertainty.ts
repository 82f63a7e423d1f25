/** The uncertainty that the noise in measurements leaves in a fit. */
import { listed } from "../core/wording.ts";
import type { Model } from "../problem/model.ts";

/** What measurements say about the unknown constants, the fields and themselves. */
export interface Inference {
  readonly standardErrors: readonly (number | null)[];
  /** For each field, the root mean square of the error that the noise causes. */
  readonly noiseErrors: readonly number[];
  /** For each entry of the model's `data`. */
  readonly noise: readonly number[];
  readonly warnings: readonly string[];
}

/** A constant is undetermined if changing it by its own size moves the measured values by less than this part. */
const LEAST_EFFECT = 1e-5;
const REMEDY =
  "Measure other fields, places or times, or give a value to a constant that acts only together with another.";

export interface Sensitivity {
  /** The number of measurements. */
  readonly count: number;
  /** The norm of their weighted misfits. */
  readonly misfit: number;
  /** How many numbers they decide: the trace of the map from measured to fitted values. */
  readonly freedom: number;
  /** For unit noise in each weighted row: each constant's standard deviation, and each field's root mean square error. */
  readonly constants: readonly number[];
  readonly fields: readonly number[];
}

/** A finished fit to measurements. */
export interface Measured {
  readonly unknowns: ReadonlyMap<string, number>;
  readonly sensitivity: Sensitivity;
  /** The weight of all the data together, and for each entry of the model's `data` the root mean square of its misfit. */
  readonly weight: number;
  readonly misfits: readonly number[];
}

/** Of the constants that the data determine poorly or not at all. */
export function constantWarnings(
  model: Model,
  { unknowns, standardErrors }: Pick<Measured, "unknowns"> & Pick<Inference, "standardErrors">,
): string[] {
  const values = model.unknowns.map(({ name }) => Math.abs(unknowns.get(name)!));
  const warn = (concerns: (error: number | null, i: number) => boolean, text: (names: string) => string): string[] => {
    const names = model.unknowns.filter((_, i) => concerns(standardErrors[i], i)).map(({ name }) => name);
    return names.length > 0 ? [`${text(listed(names))} ${REMEDY}`] : [];
  };
  return [
    ...warn((error) => error === null, (names) => `The data cannot determine ${names}: other values fit as well.`),
    ...warn(
      (error, i) => error! > values[i] / 2,
      (names) => `The data hardly determine ${names}: the standard error is over half the value.`,
    ),
  ];
}

export function inferenceOf(model: Model, { unknowns, sensitivity, weight, misfits }: Measured): Inference {
  const { count, misfit, freedom, constants, fields } = sensitivity;
  const spare = Math.max(count - Math.max(freedom, model.unknowns.length), 0.5), noise = misfit / Math.sqrt(spare);
  const values = model.unknowns.map(({ name }) => Math.abs(unknowns.get(name)!));
  const standardErrors = model.unknowns.map(({ guess }, i) => {
    const effect = Math.max(values[i], Math.abs(guess) || 1) / (constants[i] * weight);
    return effect > LEAST_EFFECT && Number.isFinite(noise) ? noise * constants[i] : null;
  });
  return {
    standardErrors,
    noiseErrors: fields.map((spread) => Number.isFinite(noise * spread) ? noise * spread : 0),
    noise: misfits.map((rms) => Number.isFinite(rms) ? rms * Math.sqrt(count / spare) : 0),
    warnings: [
      ...constantWarnings(model, { unknowns, standardErrors }),
      ...spare < 2 ? ["There are too few measurements to tell their noise, so the standard errors mean little."] : [],
    ],
  };
}
