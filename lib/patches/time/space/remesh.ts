/** Which patches to cut and to join as a march goes, and how its vectors are carried over. */
import { type Leaning, leaningIn } from "../../refine/detail.ts";
import { type Box, centreOf } from "../../../expression/cells.ts";
import { type Division, volumeOf } from "../../../geometry/partition.ts";
import { patchAt } from "../../../solution/patches/evaluate.ts";
import { evaluatePatch } from "../../../solution/patches/evaluate.ts";
import type { Patch, PatchTree } from "../../../solution/patches/tree.ts";
import type { Leaf } from "../../mesh/leaf.ts";
import type { Mesh, Pair } from "../../mesh/mesh.ts";
import { restrict, spread, within } from "../../transfer.ts";
import { Basis, type Tail, tailOf } from "./norms.ts";
import { LAYER, MARKING } from "./tuning.ts";

export interface Remeshing {
  readonly cuts: ReadonlyMap<Leaf, readonly Division[]>;
  readonly joins: readonly Pair[];
}

/** What the tails of a state are held to. */
export interface Marking {
  readonly allowed: number;
  readonly room: number;
  readonly state: Float64Array;
  readonly scales: readonly number[];
}

/** Where to cut a patch along an axis: near a wall or a break if it has a layer there, and else in half. */
function partOf(mesh: Mesh, leaf: Leaf, axis: number, { position }: Leaning): number {
  const isLayer = Math.abs(position) > LAYER.leaning && mesh.holdsStill(leaf, axis, position < 0 ? 0 : 1);
  return !isLayer ? 0.5 : position < 0 ? LAYER.part : 1 - LAYER.part;
}

/**
 * The patches whose tails exceed their share of what is `allowed` in all, the worst first, and at most `room` of them.
 */
export function cutsFor(
  mesh: Mesh,
  tails: readonly Tail[],
  { allowed, room, state, scales }: Marking,
): Map<Leaf, Division[]> {
  const { leaves } = mesh, open = [...leaves.keys()].filter((i) => mesh.openAxes(leaves[i]).length > 0);
  open.sort((a, b) => tails[b].square - tails[a].square);
  const least = Math.max((MARKING.share * allowed) ** 2 / leaves.length, MARKING.ofWorst ** 2 * tails[open[0]]?.square);
  return new Map(
    open.filter((i) => tails[i].square > least).slice(0, Math.max(room, 0)).map((i) => {
      const leaf = leaves[i], { box, trimmed } = leaf;
      // The orthonormal modes of a trimmed patch belong to no axis.
      const blame = trimmed ? box.map(([low, high]) => high - low) : tails[i].byAxis;
      const axes = mesh.openAxes(leaf).sort((a, b) => blame[b] - blame[a]);
      const isFar = (axis: number): boolean =>
        !trimmed && blame[axis] > Math.max(allowed ** 2 / leaves.length, blame[axes[0]] / 2);
      const first = i * state.length / leaves.length, isRough = tails[i].square > LAYER.rough ** 2 * tails[i].below;
      const leanings = leaningIn(leaf, (k) => isRough ? state[first + k] / scales[k % scales.length] : 0);
      const chosen = axes.filter((axis, rank) => rank === 0 || isFar(axis));
      return [leaf, chosen.map((axis) => ({ axis, part: partOf(mesh, leaf, axis, leanings[axis]) }))];
    }),
  );
}

/** One patch's part of some vectors, as if each vector's fields were further fields. */
function packed(vectors: readonly Float64Array[], leaf: number, { layout: { shape } }: Mesh): Patch {
  const { fields, degree, modes: { length } } = shape, weights = new Float64Array(length * vectors.length * fields);
  vectors.forEach((vector, v) => {
    for (let m = 0, at = leaf * length * fields; m < length; m++) {
      for (let f = 0; f < fields; f++) weights[(m * vectors.length + v) * fields + f] = vector[at++];
    }
  });
  return { degree, weights };
}

const localTo = (box: Box, part: Box): Box => box.map((side, k) => within(side, part[k]));

const isWhole = ({ leaves }: Pair): boolean => leaves.length === 2 && leaves.every(({ trimmed }) => !trimmed);

/** The modes of a pair's box at the points of its parts. */
function basisOver({ cell: { box }, leaves }: Pair): Basis {
  const columns = box.map((side, k) =>
    Float64Array.from(leaves.flatMap(({ box: own, inside }) => {
      const [low, high] = within(side, own[k]);
      return Array.from(inside.columns[k], (x) => (low * (1 - x) + high * (1 + x)) / 2);
    }))
  );
  const shares = leaves.flatMap((leaf) =>
    Array.from(leaf.inside.shares, (share) => share * volumeOf(leaf.box) / volumeOf(box))
  );
  return new Basis({ columns, shares: Float64Array.from(shares) }, leaves[0].layout.shape, false);
}

/** The one patch that is nearest to those of a pair, and its orthonormal weights if it has the model's fields alone. */
function joined(pair: Pair, parts: readonly Patch[]): { patch: Patch; basis?: Basis } {
  const { cell: { box }, leaves } = pair, [{ degree, weights: first }] = parts;
  const columns = first.length / leaves[0].layout.shape.modes.length;
  if (!isWhole(pair)) {
    const wanted = Array.from({ length: columns }, (_, field) => ({ field, orders: box.map(() => 0) }));
    const values = leaves.map((leaf, side) => evaluatePatch([parts[side], leaf.box], wanted, leaf.inside.columns));
    const basis = basisOver(pair), all = wanted.map((_, c) => Float64Array.from(values.flatMap((own) => [...own[c]])));
    return { patch: { degree, weights: basis.fit(all).weights }, basis };
  }
  // Without a constant, which can be so large that its rounding would hide the rest.
  const weights = new Float64Array(first.length);
  leaves.forEach((leaf, side) => {
    const varying = parts[side].weights.map((weight, i) => i < columns ? weight - first[i] : weight);
    const share = volumeOf(leaf.box) / volumeOf(box),
      own = spread({ degree, weights: varying }, localTo(box, leaf.box));
    for (let i = 0; i < weights.length; i++) weights[i] += share * own.weights[i];
  });
  for (let i = 0; i < columns; i++) weights[i] += first[i];
  return { patch: { degree, weights } };
}

/** What a state is held to when patches are joined. */
export interface Quiet {
  readonly state: Float64Array;
  readonly tails: readonly Tail[];
  readonly scales: readonly number[];
  /** For the tails of all patches together, over a region of this volume. */
  readonly allowed: number;
  readonly volume: number;
  /** Whether a pair is worth trying. */
  tries(pair: Pair): boolean;
}

/** The pairs that one patch would hold with a tail far below its share. */
export function joinsFor(mesh: Mesh, { state, tails, scales, allowed, volume, tries }: Quiet): Pair[] {
  const { leaves, layout: { shape } } = mesh, most = (MARKING.quiet * allowed) ** 2 / leaves.length;
  const indices = new Map(leaves.map((leaf, i) => [leaf, i]));
  return mesh.pairs().filter((pair) => {
    const own = pair.leaves.map((leaf) => indices.get(leaf)!);
    if (own.some((i) => !(tails[i].square < most / 4)) || !tries(pair)) return false;
    const { patch: { weights }, basis } = joined(pair, own.map((i) => packed([state], i, mesh)));
    basis?.orthonormal(weights.slice(), weights, { first: 0, by: 1 });
    return tailOf(weights, shape, scales).square * volumeOf(pair.cell.box) / volume < most && mesh.mayJoin(pair);
  });
}

/** Changes the mesh, and gives the same vectors on its new patches. */
export async function remesh(
  mesh: Mesh,
  { cuts, joins }: Remeshing,
  vectors: readonly Float64Array[],
): Promise<Float64Array[]> {
  const { box: whole, shape: { fields, modes } } = mesh.layout, width = fields * modes.length;
  const before = new Map(mesh.leaves.map((leaf, i) => [leaf, i])),
    patchOn = (i: number): Patch => packed(vectors, i, mesh);
  const merged = joins.map((pair) => joined(pair, pair.leaves.map((leaf) => patchOn(before.get(leaf)!))).patch);
  const tree = mesh.tree(patchOn);

  const joinedIn = new Map(joins.map(({ cell }, i) => [cell.box, merged[i]]));
  await mesh.cut(cuts, { joins });

  /** A new patch that was not joined lies within an old one. */
  function inherited({ box, subcell }: Leaf, node: PatchTree = tree, outer: Box = whole): Patch {
    if (!("axis" in node)) return restrict(patchAt(node, subcell.anchor ?? centreOf(box)), localTo(outer, box));
    const { axis, at } = node, isBelow = box[axis][1] <= at;
    const part = outer.with(axis, isBelow ? [outer[axis][0], at] : [at, outer[axis][1]]);
    return inherited({ box, subcell } as Leaf, isBelow ? node.below : node.above, part);
  }

  const carried = vectors.map(() => new Float64Array(mesh.leaves.length * width));
  mesh.leaves.forEach((leaf, i) => {
    const old = before.get(leaf);
    if (old !== undefined) {
      return vectors.forEach((own, v) => carried[v].set(own.subarray(old * width, (old + 1) * width), i * width));
    }
    const { weights } = joinedIn.get(leaf.box) ?? inherited(leaf);
    carried.forEach((vector, v) => {
      for (let m = 0, at = i * width; m < modes.length; m++) {
        for (let f = 0; f < fields; f++) vector[at++] = weights[(m * vectors.length + v) * fields + f];
      }
    });
  });
  return carried;
}
