/** How far a fit's fields have moved between states, whatever their patches were. */
import { volumeOf } from "../collocation/partition.ts";
import { sample, type State } from "../engine/sample.ts";
import { field } from "../expression/build.ts";
import { named, placed } from "../fit/patches/leaf.ts";
import type { PatchSystem } from "../fit/patches/system.ts";

/** Two moves: the length of each, and the cosine between them. */
export type Moves = Readonly<Record<"last" | "before" | "cosine", number>>;

/** Compares the move between the first two of three states with that between the last two. Each field counts over its size. */
export function movesOf(system: PatchSystem, states: readonly State[], sizes: readonly number[]): Moves {
  const { leaves, layout: { model, box: whole } } = system.mesh;
  const fields = model.fields.map((name) => field(name)), sums = { last: 0, before: 0, product: 0 };
  for (const { box, inside } of leaves) {
    const points = named(model, placed(box, inside)), share = volumeOf(box) / volumeOf(whole);
    const [first, second, third] = states.map((state) => sample(state, fields, points, 1));
    sizes.forEach((size, f) =>
      inside.shares.forEach((own, p) => {
        const weight = share * own / size ** 2, before = second[f][p] - first[f][p], last = third[f][p] - second[f][p];
        sums.before += weight * before * before;
        sums.last += weight * last * last;
        sums.product += weight * before * last;
      })
    );
  }
  const last = Math.sqrt(sums.last), before = Math.sqrt(sums.before);
  return { last, before, cosine: sums.product / (last * before) || 0 };
}
