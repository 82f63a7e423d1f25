/** Fills the leaves of a k-d tree with segments, triangles or tetrahedra that meet face to face. */
import type { Box } from "../../patches/tree.ts";
import { leavesOf, type Node } from "./boxes.ts";

export interface Simplices {
  /** A column for each axis. */
  readonly points: number[][];
  /** The points of one cell after another. A cell has one more than there are axes. */
  cells: number[];
  /** The leaf of each cell. */
  owners: Node[];
}

/** Cuts closer than this share of the coordinates' size differ by rounding only, and are taken as one. */
const ROUNDING = 2 ** -46;

/** A box in the indices of its sides among all cuts. It has no width along the axis that a facet faces. */
type Ranks = readonly (readonly [number, number])[];

/** Along each axis, the distinct places of cuts in rising order, and the index among them of every cut. */
function ranked(root: Node): { places: number[]; ranks: Map<number, number> }[] {
  const cuts = root.box.map((side) => new Set(side));
  for (const stack = [root]; stack.length > 0;) {
    const { cut } = stack.pop()!;
    if (!cut) continue;
    cuts[cut.axis].add(cut.at);
    stack.push(cut.below, cut.above);
  }
  return cuts.map((all, axis) => {
    const places: number[] = [], ranks = new Map<number, number>();
    const blur = ROUNDING * Math.max(...root.box[axis].map(Math.abs));
    for (const at of Float64Array.from(all).sort()) {
      if (!(at - places.at(-1)! <= blur)) places.push(at);
      ranks.set(at, places.length - 1);
    }
    return { places, ranks };
  });
}

/** The leaves that touch one face of a box from beyond it, whether or not they are in the region. */
function beyond(node: Node, box: Box, axis: number, side: number, found: Node[]): Node[] {
  const { cut } = node;
  if (!cut) found.push(node);
  else if (cut.axis === axis) {
    const at = box[axis][side];
    beyond(at > cut.at || at === cut.at && side === 1 ? cut.above : cut.below, box, axis, side, found);
  } else {
    if (box[cut.axis][0] < cut.at) beyond(cut.below, box, axis, side, found);
    if (box[cut.axis][1] > cut.at) beyond(cut.above, box, axis, side, found);
  }
  return found;
}

/**
 * Each face of a leaf is parted into the facets that it shares with its neighbours. Both sides of a facet fill it
 * alike, and the leaf is the cone over its facets from a corner or from its centre.
 */
export function triangulate(root: Node): Simplices {
  const axes = ranked(root), dimensions = axes.length;
  const mesh: Simplices = { points: axes.map(() => []), cells: [], owners: [] };
  const ranksOf = ({ box }: Node): Ranks =>
    box.map(([low, high], k) => [axes[k].ranks.get(low)!, axes[k].ranks.get(high)!]);
  const leaves = leavesOf(root).filter((node) => ranksOf(node).every(([low, high]) => low < high));

  const add = (place: readonly number[]): number => place.map((x, k) => mesh.points[k].push(x))[0] - 1;
  const keyOf = (at: readonly number[]): number => at.reduce((key, rank, k) => key * axes[k].places.length + rank, 0);
  const known = new Map<number, number>(), centres = new Map<number, number>();
  function pointAt(at: readonly number[]): number {
    const key = keyOf(at);
    if (!known.has(key)) known.set(key, add(at.map((rank, k) => axes[k].places[rank])));
    return known.get(key)!;
  }
  const centreOf = (box: Ranks): number =>
    add(box.map(([low, high], k) => (axes[k].places[low] + axes[k].places[high]) / 2));

  /** The facets of the lower faces, and those of the upper faces. */
  function facetsOf(node: Node): Ranks[][] {
    const own = ranksOf(node);
    return [0, 1].map((side) =>
      own.flatMap((ends, axis) =>
        beyond(root, node.box, axis, side, []).map((other): Ranks =>
          ranksOf(other).map(([low, high], k) =>
            k === axis ? [ends[side], ends[side]] : [Math.max(low, own[k][0]), Math.min(high, own[k][1])]
          )
        ).filter((facet) => facet.every(([low, high], k) => k === axis || low < high))
      )
    );
  }

  /** A rectangle's corners in turn, from its lowest. */
  function cornersOf(facet: Ranks): number[][] {
    const [a, b] = facet.flatMap(([low, high], k) => low < high ? k : []), low = facet.map(([low]) => low);
    return [low, low.with(a, facet[a][1]), facet.map(([, high]) => high), low.with(b, facet[b][1])];
  }

  // In a solid, other facets' corners lie on a facet's edges. These are the ranks of such corners on every line.
  const lines = axes.map(() => new Map<number, number[]>());
  for (const node of dimensions === 3 ? leaves : []) {
    for (const corner of facetsOf(node).flat().flatMap(cornersOf)) {
      if (known.has(keyOf(corner))) continue;
      pointAt(corner);
      lines.forEach((along, k) => {
        const key = keyOf(corner.with(k, 0));
        (along.get(key) ?? along.set(key, []).get(key)!).push(corner[k]);
      });
    }
  }

  function filled(facet: Ranks): number[][] {
    if (dimensions < 3) return [[0, 1].slice(0, dimensions).map((end) => pointAt(facet.map((ends) => ends[end])))];
    const corners = cornersOf(facet);
    const ring = corners.flatMap((from, i) => {
      const to = corners[(i + 1) % 4], k = from.findIndex((rank, k) => rank !== to[k]), way = to[k] - from[k];
      const between = lines[k].get(keyOf(from.with(k, 0)))!.filter((rank) => (rank - from[k]) * (to[k] - rank) > 0);
      return [from[k], ...between.sort((a, b) => way * (a - b))].map((rank) => pointAt(from.with(k, rank)));
    });
    if (ring.length === 4) return [ring.slice(0, 3), [ring[0], ring[2], ring[3]]];
    const key = 3 * ring[0] + facet.findIndex(([low, high]) => low === high);
    if (!centres.has(key)) centres.set(key, centreOf(facet));
    return ring.map((point, i) => [centres.get(key)!, point, ring[(i + 1) % ring.length]]);
  }

  const plain = dimensions === 3 ? 6 : dimensions;
  for (const node of leaves) {
    const own = ranksOf(node), sides = facetsOf(node).map((facets) => facets.flatMap(filled));
    // A corner serves as the apex if nothing parts the faces that meet there.
    const side = sides.findIndex(({ length }) => length === plain);
    const apex = side < 0 ? centreOf(own) : pointAt(own.map((ends) => ends[side]));
    for (const base of side < 0 ? sides.flat() : sides[1 - side]) {
      mesh.cells.push(apex, ...base);
      mesh.owners.push(node);
    }
  }
  return mesh;
}
