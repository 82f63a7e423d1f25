/** Cuts simplices along the region's boundary, and keeps those inside. */
import type { Node } from "./boxes.ts";
import { highest, type Level, type Scalar } from "./levels.ts";
import type { Simplices } from "./simplices.ts";

/** Enough to find a crossing to the last bits of its coordinates. */
const BISECTIONS = 50;
/** A crossing within this share of an edge's end is at that end. A cut there would leave a cell of no size. */
const AT_END = 1e-9;

const columnsAt = ({ points }: Simplices, indices: readonly number[]): Float64Array[] =>
  points.map((column) => Float64Array.from(indices, (i) => column[i]));

/** Where `f` crosses zero on each edge from a negative point to a positive one: its share, and the last point below. */
function crossings(mesh: Simplices, f: Scalar, from: number[], to: number[]): [Float64Array, Float64Array[]] {
  const [starts, ends] = [columnsAt(mesh, from), columnsAt(mesh, to)], shares = new Float64Array(from.length);
  const pointsAt = (step: number): Float64Array[] =>
    starts.map((start, k) => start.map((x, i) => x + (shares[i] + step) * (ends[k][i] - x)));
  for (let round = 1; round <= BISECTIONS && from.length > 0; round++) {
    const step = 2 ** -round, values = f(pointsAt(step));
    for (let i = 0; i < shares.length; i++) if (values[i] <= 0) shares[i] += step;
  }
  return [shares, pointsAt(0)];
}

/**
 * Splits the edges on which `f` changes sign in the chosen leaves, and with them every cell that has such an edge.
 * All cells split their edges in one order, and so still meet face to face. Gives each point's sign, if it was needed.
 */
function split(mesh: Simplices, f: Scalar, isChosen: (node: Node) => boolean): Int8Array {
  const { cells, owners, points } = mesh, size = points.length + 1, count = points[0].length;
  const chosen = owners.flatMap((node, c) => isChosen(node) ? c : []), isUsed = new Uint8Array(count);
  for (const c of chosen) for (let i = 0; i < size; i++) isUsed[cells[c * size + i]] = 1;
  const used = [...isUsed.keys()].filter((p) => isUsed[p]), signs = new Int8Array(count);
  if (used.length === 0) return signs;
  f(columnsAt(mesh, used)).forEach((value, i) => signs[used[i]] = Math.sign(value));

  const edges = new Set<number>();
  for (const c of chosen) {
    const own = cells.slice(c * size, (c + 1) * size);
    for (const a of own) for (const b of own) if (signs[a] < 0 && signs[b] > 0) edges.add(a * count + b);
  }
  const keys = [...edges], from = keys.map((key) => Math.floor(key / count)), to = keys.map((key) => key % count);
  const [shares, places] = crossings(mesh, f, from, to), middles = new Map<number, number>();
  shares.forEach((share, i) => {
    if (share < AT_END || share > 1 - AT_END) signs[share < AT_END ? from[i] : to[i]] = 0;
  });
  keys.forEach((key, i) => {
    if (signs[from[i]] === 0 || signs[to[i]] === 0) return;
    middles.set(key, points[0].length);
    points.forEach((column, k) => column.push(places[k][i]));
  });

  [mesh.cells, mesh.owners] = [[], []];
  function emit(own: readonly number[], node: Node): void {
    let middle = Infinity, first = 0, second = 0;
    for (let i = 0; i < size; i++) {
      for (let j = 0; signs[own[i]] < 0 && j < size; j++) {
        const found = signs[own[j]] > 0 ? middles.get(own[i] * count + own[j]) ?? Infinity : Infinity;
        if (found < middle) [middle, first, second] = [found, i, j];
      }
    }
    if (middle < Infinity) { for (const end of [first, second]) emit(own.with(end, middle), node); }
    else {
      mesh.cells.push(...own);
      mesh.owners.push(node);
    }
  }
  owners.forEach((node, c) => emit(cells.slice(c * size, (c + 1) * size), node));
  return signs;
}

/** Splits along the kinks of each level and between levels, so that the region's corners fall on edges of the mesh. */
function splitAtCorners(mesh: Simplices, levels: readonly Level[]): void {
  const lists = [...new Set(mesh.owners)].map(({ near }) => near);
  for (const index of new Set(lists.flat())) {
    for (const f of levels[index].switches) split(mesh, f, ({ near }) => near.includes(index));
  }
  const pairs = lists.flatMap((near) => near.flatMap((a, i) => near.slice(0, i).map((b) => a * levels.length + b)));
  for (const pair of new Set(pairs)) {
    const a = Math.floor(pair / levels.length), b = pair % levels.length;
    const difference: Scalar = (points) => {
      const others = levels[b].at(points);
      return levels[a].at(points).map((value, p) => value - others[p]);
    };
    split(mesh, difference, ({ near }) => near.includes(a) && near.includes(b));
  }
}

/** Leaves only the cells in the region. Each point of its new surface lies on the region's boundary. */
export function clip(mesh: Simplices, levels: readonly Level[]): void {
  if (levels.length === 0) return;
  splitAtCorners(mesh, levels);
  const level = highest(levels), signs = split(mesh, level, ({ near }) => near.length > 0);
  const { cells, owners, points } = mesh, size = points.length + 1;
  [mesh.cells, mesh.owners] = [[], []];
  owners.forEach((node, c) => {
    const own = cells.slice(c * size, (c + 1) * size);
    if (own.some((p) => signs[p] > 0)) return;
    // With all its points on the boundary, a cell may lie on either side.
    if (node.near.length > 0 && !own.some((p) => signs[p] < 0)) {
      const centre = points.map((column) => Float64Array.of(own.reduce((sum, p) => sum + column[p], 0) / size));
      if (!(level(centre)[0] < 0)) return;
    }
    mesh.cells.push(...own);
    mesh.owners.push(node);
  });
}
