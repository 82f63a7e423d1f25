/** The patches, weights and sizes of the fields from which a step's fit starts. */
import { type Balance, fillSizes } from "../../driver/moments.ts";
import type { Guess } from "../../driver/scheme.ts";
import { field } from "../../expression/build.ts";
import { type Box, centreOf, halves } from "../../expression/cells.ts";
import { evaluate } from "../../expression/evaluate.ts";
import type { Interval } from "../../expression/types.ts";
import { leaves } from "../../expression/walk.ts";
import { volumeOf } from "../../geometry/partition.ts";
import { mean } from "../../numerics/vectors.ts";
import { view } from "../../numerics/wasm/memory.ts";
import { sharedByParts } from "../../problem/read/fields.ts";
import { widthAt } from "../../solution/patches/basis.ts";
import { evaluatePatch } from "../../solution/patches/evaluate.ts";
import { mapSides, type PatchTree } from "../../solution/patches/tree.ts";
import { sample, type State } from "../../solution/sample.ts";
import { gridOn } from "../kernels/tables.ts";
import type { Form, Layout } from "../mesh/forms.ts";
import { type Leaf, named, placed } from "../mesh/leaf.ts";
import type { Mesh } from "../mesh/mesh.ts";
import { atDegree, restrict, spread, within } from "../transfer.ts";
import type { PatchSystem } from "./system.ts";

/**
 * The same fields, with two patches joined if one can hold both to within `allowed`, which is for each field a root mean
 * square over the whole box.
 */
export function joinedWithin(patches: PatchTree, { box: whole, shape }: Layout, allowed: readonly number[]): PatchTree {
  const { dimensions, fields } = shape, degree = shape.degree - 2;
  function visit(tree: PatchTree, box: Box): PatchTree {
    if (!("axis" in tree)) {
      return tree.degree < 0 ? tree : mapSides(tree, (own) => atDegree(own, degree, [dimensions, fields]));
    }
    const boxes = halves(box, tree), [below, above] = [visit(tree.below, boxes[0]), visit(tree.above, boxes[1])];
    const kept = { axis: tree.axis, at: tree.at, below, above };
    if (!("weights" in below && "weights" in above) || below.degree < 0 || above.degree < 0) return kept;
    const parts = [below, above], places = boxes.map((part) => box.map((side, k) => within(side, part[k])));
    // Without the constant, which can be so large that its rounding would hide the rest.
    const constants = below.weights.slice(0, fields), weights = new Float64Array(below.weights.length);
    const varying = parts.map((part) => ({
      degree,
      weights: part.weights.map((w, i) => i < fields ? w - constants[i] : w),
    }));
    varying.forEach((part, side) => {
      const share = volumeOf(boxes[side]) / volumeOf(box);
      spread(part, places[side]).weights.forEach((weight, i) => weights[i] += share * weight);
    });
    let misfit = 0;
    varying.forEach((part, side) => {
      const share = volumeOf(boxes[side]) / volumeOf(whole), back = restrict({ degree, weights }, places[side]).weights;
      back.forEach((weight, i) => misfit += share * ((weight - part.weights[i]) / allowed[i % fields]) ** 2);
    });
    return misfit < 1 ? { degree, weights: weights.map((w, i) => i < fields ? w + constants[i] : w) } : kept;
  }
  return visit(patches, whole);
}

/** The values that conditions of the form `u = …` give a field at some points, if there are any. */
function statedValues(layout: Layout, name: string, points: Map<string, Float64Array>): Float64Array | undefined {
  const { model } = layout, count = points.values().next().value!.length;
  const conditions = layout.start ? model.initial : model.boundary.flatMap(({ conditions }) => conditions);
  const values = new Map<string, Float64Array | number>([
    ...points,
    ...model.unknowns.map((u) => [u.name, u.guess] as const),
  ]);
  const stated = conditions.filter(({ left, right }) =>
    left.kind === "field" && left.name === name && left.by === "" &&
    leaves(right).every((leaf) => leaf.kind === "given" || leaf.kind === "symbol" && values.has(leaf.name))
  );
  if (layout.start) return stated[0] && evaluate(stated[0].right, values, count);
  const middle = centreOf(layout.box), faces = layout.box.flatMap((ends, k) => ends.map((end) => middle.with(k, end)));
  model.coordinates.forEach((coordinate, k) => values.set(coordinate, Float64Array.from(faces, (face) => face[k])));
  const found = Float64Array.from(stated.flatMap(({ right }) => [...evaluate(right, values, faces.length)])).filter(
    Number.isFinite,
  );
  return found.length > 0 ? new Float64Array(count).fill(mean(found)) : undefined;
}

/** For each field, the most by which a patch misses its guess at the corners, where a projection errs most. */
function missesAtCorners({ box, patch, layout: { model } }: Leaf, given: Guess): number[] {
  const columns = box.map((_, k) => new Float64Array(2 ** box.length).map((_, corner) => corner >> k & 1 ? 1 : -1));
  const wanted = model.fields.map((_, field) => ({ field, orders: box.map(() => 0) }));
  return evaluatePatch([patch, box], wanted, columns).map((own, f) => {
    const values = given.valuesOf(model.fields[f], named(model, placed(box, { columns }))) ?? own;
    return Math.max(...own.map((value, p) => Math.abs(value - values[p]) || 0));
  });
}

/**
 * Gives every patch the previous network's last state or the initial values, standing still, or in a steady problem the
 * user's guess or the mean of the values that are stated on the boundary. A field that has none of these takes the mean
 * of its data, or `otherwise`. Gives, for each patch, the largest part of a field's size that it misses.
 */
export function guess(
  { layout, leaves }: Mesh,
  { previous, given, otherwise }: { previous?: State; given?: Guess; otherwise: number },
): number[] {
  const { model, shape, shape: { degree, fields, modes }, count } = layout,
    time = layout.start ? layout.box.length - 1 : -1;
  const nodes = gridOn(layout.box.map((_, k): Interval => [-1, k === time ? -1 : 1]), { shape, count });
  const [address] = nodes.table(layout.box.map(() => 0)).dense();
  const sizes = model.fields.map(() => 0);
  const misses = leaves.map((leaf) => {
    const points = named(model, placed(time < 0 ? leaf.box : leaf.box.with(time, layout.box[time]), nodes));
    const columns = previous
      ? sample(previous, model.fields.map((name) => field(name)), points, 1)
      : model.fields.map((name) => given?.valuesOf(name, points) ?? statedValues(layout, name, points));
    const weights = new Float64Array(widthAt(shape, degree - 2)),
      table = view(address, weights.length / fields * nodes.count);
    columns.forEach((values, f) => {
      const measured = model.data.find(({ field }) => field === model.fields[f]);
      const constant = values?.find(Number.isFinite) ?? (measured ? mean(measured.values) : otherwise);
      const weighted = values?.map((value, p) => Number.isFinite(value) ? nodes.shares[p] * (value - constant) : 0) ??
        [];
      for (let m = 0; m * fields < weights.length; m++) {
        if (modes[m][time] > 0) continue;
        for (let p = 0; p < weighted.length; p++) weights[m * fields + f] += weighted[p] * table[m * nodes.count + p];
      }
      weights[f] += constant || (time < 0 && !values?.some(Boolean) ? otherwise : 0);
      sizes[f] = values?.reduce((most, value) => Math.max(most, Math.abs(value) || 0), sizes[f]) ?? 0;
    });
    leaf.patch = { degree: degree - 2, weights };
    return given ? missesAtCorners(leaf, given) : [];
  });
  return misses.map((missed) => Math.max(0, ...missed.map((miss, f) => miss / sizes[f] || 0)));
}

// The sizes of the fields, by which residuals are scaled, so that physical units drop out.

/**
 * Each residual of the problem, as its sites see it on the scale of the whole step: the largest of what they see, or if
 * it is nonlinear the mean, since its slopes and what a fit leaves of it have no bound at a singular corner.
 */
export function balancesOf({ leaves, layout: { box: whole, model, forms } }: Mesh): Balance[] {
  const found = new Map<Form, { volume: number; balances: Balance[] }>();
  for (const { own, box } of leaves) {
    const stretch = box.map(([low, high], k) => (whole[k][1] - whole[k][0]) / (high - low));
    for (const site of own.filter(({ form }) => form !== forms.handed)) {
      const values = site.magnitudes(), known = found.get(site.form), volume = (known?.volume ?? 0) + volumeOf(box);
      const joined = (before: number = 0, value: number): number =>
        site.form.linear ? Math.max(before, value) : before + (value - before) * volumeOf(box) / volume;
      const balances = site.rates(model.fields.length, stretch).map((rates, i) => ({
        perUnit: rates.map((rate, f) => joined(known?.balances[i].perUnit[f], rate)),
        value: Math.max(
          joined(known?.balances[i].value, values[i]),
          site.kind === "data" ? Math.abs(site.targets![0][0]) : 0,
        ),
        interior: site.kind === "equation",
      }));
      found.set(site.form, { volume, balances });
    }
  }
  return [...found.values()].flatMap(({ balances }) => balances);
}

/** Each field's root mean square, and not less than `least`; for one that is all but zero, what its equations ask. */
export function sizesOf(system: PatchSystem, least: readonly number[]): number[] {
  const { model } = system.mesh.layout, own = system.norms.squares(system.centred(system.x));
  const measured = sharedByParts(model, own.map((square, f) => Math.max(Math.sqrt(square) || 0, least[f] ?? 0)));
  if (measured.length === 1 && measured[0] > 1e-150) return measured;
  return sharedByParts(model, fillSizes(measured, balancesOf(system.mesh)));
}
