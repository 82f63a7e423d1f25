/** The fields of both marches as they were, for what is read with a delay. */
import type { Step } from "../../../driver/scheme.ts";
import type { Columns } from "../../../expression/types.ts";
import type { Delay } from "../../../problem/rewrite/delays.ts";
import { endOf } from "../../../solution/evaluate.ts";
import { type Approximation, patchesOver } from "../../../solution/patches/tree.ts";
import { sample } from "../../../solution/sample.ts";
import type { PastFields } from "./columns.ts";
import type { Level } from "./problem.ts";
import type { Slabs } from "./slabs.ts";

export class Past implements PastFields {
  /** Those of the steps in hand. */
  slabs?: Slabs;

  constructor(readonly step: Step) {}

  /** The fields and their errors at a time, if it has been solved. */
  #pieceAt(time: number): NonNullable<Step["earlier"]>[number] | undefined {
    const { model: { coordinates, box, fields }, earlier = [], span } = this.step;
    const slab = time >= span![0] ? this.slabs?.at(time) : undefined;
    if (!slab) return earlier.find(({ network }) => time < endOf(network)) ?? earlier.at(-1);
    const inputs = box.with(-1, slab.span).map(([low, high], k) => ({ name: coordinates[k], low, high }));
    const [network, error] = [slab.fields, slab.errors].map((patches): Approximation =>
      patchesOver(patches, { inputs, outputs: fields.map((name) => ({ name, scale: 1 })) })
    );
    return { network, error };
  }

  /** At points of space. Before the start, nothing reads the result. */
  valuesOf(
    { leaf, delay }: Delay,
    { points, time, level }: { points: Columns; time: number; level: Level },
  ): Float64Array {
    const [{ length }] = points.values(),
      piece = time - delay >= this.step.model.box.at(-1)![0] && this.#pieceAt(time - delay);
    if (!piece) return new Float64Array(length);
    const all = new Map(points).set("t", new Float64Array(length).fill(time - delay));
    const [values] = sample({ network: piece.network }, [leaf], all, 1);
    if (level === "fine" || !piece.error) return values;
    const [errors] = sample({ network: piece.error }, [leaf], all, 1);
    return values.map((value, p) => value + errors[p]);
  }
}
