/** The uncertainty that the noise in measurements leaves in a fit. */
import { listed } from "../core/errors.ts";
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

/** For unit noise in some weighted rows: each constant's standard deviation, and each field's root mean square error. */
interface Spreads {
  readonly constants: readonly number[];
  readonly fields: readonly number[];
}

/** Of some measurements. */
export interface Sensitivity extends Spreads {
  readonly count: number;
  /** The norm of their weighted misfits. */
  readonly misfit: number;
  /** How many numbers they decide: their part of the trace of the map from measured to fitted values. */
  readonly freedom: number;
}

/** The measurements of one field, with the root mean square of their misfit. Its spreads may be bounds. */
export interface Entry extends Sensitivity {
  readonly rms: number;
}

/** A finished fit to measurements, with the spreads from all of them. */
export interface Measured extends Spreads {
  readonly unknowns: ReadonlyMap<string, number>;
  /** The weight of all the data together. */
  readonly weight: number;
  /** For each entry of the model's `data`. */
  readonly entries: readonly Entry[];
}

/** Fewer degrees of freedom than the first say little of the noise, and fewer than the second say nothing. */
const SPARE = { few: 1.9, none: 0.5 } as const;

/** The half-width of Student's 95% interval, in standard errors. This fit is within 4% of it from one degree of freedom up. */
function student(spare: number): number {
  const inverse = 1 / Math.max(spare, 1);
  return 1.96 + 2.37 * inverse + 2.82 * inverse ** 2 + 5.56 * inverse ** 4;
}

/**
 * Each field's noise from its own misfit and degrees of freedom. It is raised where those are few, until an interval that
 * is right for all the measurements together is right for that field too. With none, it is that of the noisiest field.
 */
function noisesOf(entries: readonly Pick<Sensitivity, "count" | "misfit" | "freedom">[]): number[] {
  const spares = entries.map(({ count, freedom }) => Math.max(count - freedom, 0)),
    all = spares.reduce((a, b) => a + b);
  const noises = entries.map(({ misfit }, i) =>
    misfit / Math.sqrt(Math.max(spares[i], SPARE.none)) * student(spares[i]) / student(all)
  );
  return noises.map((noise, i) => spares[i] < SPARE.none ? Math.max(...noises) : noise);
}

/** The noises by which to weigh the fields, as if each had to decide all the constants. One that is unsure gets no more trust than any other. */
export function cautiousNoises(entries: readonly Pick<Sensitivity, "count" | "misfit">[], constants: number): number[] {
  const noises = noisesOf(entries.map((entry) => ({ ...entry, freedom: constants })));
  return noises.map((noise, i) => entries[i].count - constants < SPARE.few ? Math.max(...noises) : noise);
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

export function inferenceOf(model: Model, measured: Measured): Inference {
  const { unknowns, weight, entries, constants } = measured, noises = noisesOf(entries);
  const spreadOf = (key: keyof Spreads, i: number): number =>
    Math.min(
      Math.hypot(...entries.map((entry, e) => noises[e] * entry[key][i])),
      Math.max(...noises) * measured[key][i],
    );
  const standardErrors = model.unknowns.map(({ name, guess }, i) => {
    const effect = Math.max(Math.abs(unknowns.get(name)!), Math.abs(guess) || 1) / (constants[i] * weight);
    return effect > LEAST_EFFECT && Number.isFinite(spreadOf("constants", i)) ? spreadOf("constants", i) : null;
  });
  const finite = (value: number): number => Number.isFinite(value) ? value : 0;
  const scarce = model.data.filter((_, e) => entries[e].count - entries[e].freedom < SPARE.few).map(({ field }) =>
    field
  );
  return {
    standardErrors,
    noiseErrors: measured.fields.map((_, f) => finite(spreadOf("fields", f))),
    noise: entries.map(({ rms, count, freedom }) =>
      finite(rms * Math.sqrt(count / Math.max(count - freedom, SPARE.none)))
    ),
    warnings: [
      ...constantWarnings(model, { unknowns, standardErrors }),
      ...scarce.length > 0
        ? [
          `There are too few measurements of ${
            listed(scarce)
          } to tell their noise, so the standard errors mean little.`,
        ]
        : [],
    ],
  };
}
