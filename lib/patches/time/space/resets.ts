/** What both marches on patches go on from, once an event has given some fields new values. */
import { field, number } from "../../../expression/build.ts";
import { evaluateAll } from "../../../expression/evaluate.ts";
import { type Columns, type Expression, timesIn } from "../../../expression/types.ts";
import { leafName, leaves, transform } from "../../../expression/walk.ts";
import { curveFinder } from "../../../problem/features/curves.ts";
import type { MarchEvent } from "../../../problem/model.ts";
import { type Approximation, patchesOver } from "../../../solution/patches/tree.ts";
import { sample } from "../../../solution/sample.ts";
import type { Mesh } from "../../mesh/mesh.ts";
import type { SpaceProblem } from "./problem.ts";
import { projection, type States } from "./start.ts";

/** The fields of space, and their derivatives in time, in each march. They outlast the mesh that they were on. */
export type Snapshot = Readonly<Record<"fine" | "coarse", readonly Approximation[]>>;

export function snapshotOf(mesh: Mesh, { fine, coarse = fine }: Pick<States, "fine"> & Partial<States>): Snapshot {
  const { coordinates, box, fields } = mesh.layout.model;
  const inputs = box.map(([low, high], k) => ({ name: coordinates[k], low, high }));
  const outputs = fields.map((name) => ({ name, scale: 1 }));
  const each = (all: readonly Float64Array[]): Approximation[] =>
    all.map((x) => patchesOver(mesh.patches(x), { inputs, outputs }));
  return { fine: each(fine), coarse: each(coarse) };
}

/** Gives the states just after an event on any patches. `before` gives those just before. */
export function afterReset(
  { model: space, orders }: SpaceProblem,
  { resets, time, before }: Pick<MarchEvent, "resets"> & { time: number; before: (mesh: Mesh) => Snapshot },
): (mesh: Mesh) => States {
  const count = Math.max(...orders, 1), values = new Map(resets.map(({ left, right }) => [leafName(left), right]));
  const kept = Array.from({ length: count }, (_, order) => space.fields.map((name) => field(name, "t".repeat(order))));
  const formulas = kept.flat().map((own): Expression =>
    transform(
      values.get(leafName(own)) ?? own,
      (node) => node.kind === "symbol" && node.name === "t" ? number(time) : undefined,
    )
  );
  const read = leaves(formulas).filter((leaf) => leaf.kind === "field");

  function valuesIn(march: readonly Approximation[], points: Columns, length: number): Float64Array[] {
    const inputs = new Map(points);
    for (const leaf of read) {
      const network = march[timesIn(leaf.by, "t")];
      inputs.set(leafName(leaf), sample({ network }, [field(leaf.name, leaf.by.replaceAll("t", ""))], points, 1)[0]);
    }
    return evaluateAll(formulas, inputs, length);
  }

  return projection({ space, time, count, finder: curveFinder(space, formulas) }, (points, length, mesh) => {
    const { fine, coarse } = before(mesh),
      [own, other] = [fine, coarse].map((march) => valuesIn(march, points, length));
    return [...own, ...other.map((column, i) => column.map((value, p) => value - own[i][p]))];
  });
}
