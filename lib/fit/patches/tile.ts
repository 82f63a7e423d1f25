/** The patches of one box: one, or one on each side of the curved breaks that cross it, with the seams between them. */
import { pointsOn } from "../../collocation/curve_rules.ts";
import { finderFor } from "../../collocation/curves.ts";
import { interfacesIn, type Subcell, type Subcells, subcellsIn, subcellsOf } from "../../collocation/subcells.ts";
import { patchAt } from "../../patches/evaluate.ts";
import { flattened } from "../../patches/project.ts";
import { atDegree } from "../../patches/transfer.ts";
import { type Box, curvedCut, type Patch, type Sides } from "../../patches/tree.ts";
import type { Layout } from "./layout.ts";
import { Leaf } from "./leaf.ts";
import { type Joint, jointAlong } from "./seams.ts";

export class Tile implements Disposable {
  readonly leaves: readonly Leaf[];
  readonly joints: readonly Joint[];
  readonly #tree: Subcells;

  /** The region must hold some of the box. Each patch starts with the weights that `sides` has at its place. */
  constructor(layout: Layout, box: Box, sides: Sides, readonly measured: readonly Uint32Array[]) {
    const { model, count, shape } = layout, tree = this.#tree = subcellsOf(finderFor(model, box), box);
    const patchOn = ({ anchor }: Subcell): Patch =>
      anchor ? patchAt(sides, anchor) : flattened(sides, box, shape.fields);
    this.leaves = subcellsIn(tree).map((subcell) => {
      const patch = atDegree(patchOn(subcell), shape.degree - 2, [shape.dimensions, shape.fields]);
      return new Leaf(layout, box, patch, {
        held: pointsOn(model, box, { sides: subcell.sides, count })!,
        measured,
        subcell,
      });
    });
    this.joints = interfacesIn(model, box, { tree, count }).flatMap((own) =>
      jointAlong(own, this.#leafOn(own.below), this.#leafOn(own.above)) ?? []
    );
  }

  #leafOn(subcell: Subcell): Leaf {
    return this.leaves.find((leaf) => leaf.subcell === subcell)!;
  }

  /** Its patches as plain data. `patchOf` is called for each leaf in turn. */
  sides(patchOf: (leaf: Leaf) => Patch): Sides {
    const visit = (tree: Subcells): Sides =>
      "curve" in tree ? curvedCut(tree.curve, visit(tree.below), visit(tree.above)) : patchOf(this.#leafOn(tree));
    return visit(this.#tree);
  }

  [Symbol.dispose](): void {
    for (const leaf of this.leaves) leaf[Symbol.dispose]();
  }
}
