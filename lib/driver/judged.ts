/** Errors and sizes as the user's fields have them: a complex field is one, and an auxiliary one is not judged. */
import type { Solved } from "../adapt/scheme.ts";
import type { StepMoments } from "../estimate/patch_moments.ts";
import { groupsOf, sharedByParts } from "../problem/fields.ts";
import type { Model } from "../problem/model.ts";

/**
 * Both parts of a complex field get one size, so that each one's error is relative to the modulus. A field that is meant
 * to be constant does not ride on that constant, so its error is not measured against its variation.
 */
export function sharedMoments(model: Model, moments: readonly StepMoments[]): StepMoments[] {
  const [sizes, variations] = (["size", "variation"] as const).map((key) =>
    sharedByParts(model, moments.map((own) => own[key]))
  );
  const moving = sharedByParts(model, moments.map(({ atRest }) => atRest ? 0 : 1));
  return model.fields.map((name, f) => {
    const isLevel = model.auxiliary.includes(name) || model.reduced.get(name)?.length === 0;
    const variation = isLevel ? sizes[f] : variations[f];
    return { size: sizes[f], mean: moments[f].mean, variation, ...!moving[f] && { atRest: true } };
  });
}

/** An auxiliary field's error counts only by what it does to the user's fields. */
export function judged(model: Model, solved: Solved): Solved {
  const count = model.fields.length - model.auxiliary.length, { inference } = solved;
  const shared = (errors: readonly number[]): number[] =>
    sharedByParts(model, errors).map((error, f) => f < count ? error : 0);
  return {
    ...solved,
    moments: sharedMoments(model, solved.moments),
    errors: shared(solved.errors),
    ...inference && { inference: { ...inference, noiseErrors: shared(inference.noiseErrors) } },
  };
}

/** The estimate of each of the user's fields, from those of the real fields that `judged` has made alike. */
export function estimatesByName(model: Model, estimates: readonly number[]): Record<string, number> {
  return Object.fromEntries(groupsOf(model).map(({ name, members: [first] }) => [name, estimates[first]]));
}
