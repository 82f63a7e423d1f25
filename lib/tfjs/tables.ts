/** The constants of a patched network's graph. Each row of a table belongs to one node of the tree, or to one patch. */
import { remember } from "../core/remember.ts";
import { type Box, halves } from "../expression/cells.ts";
import type { Interval } from "../expression/types.ts";
import type { Curve } from "../geometry/region.ts";
import { boxOf } from "../network.ts";
import { modesIn } from "../solution/patches/basis.ts";
import { curvesIn, type Patch, type Patches, type PatchTree, type Sides } from "../solution/patches/tree.ts";

// A tree of patches as flat tables, through which a graph without control flow can find each point's patch.

/** A cut, or a leaf. A leaf is both of its own parts, so a point that has arrived stays. */
export interface RouteNode {
  readonly axis: number;
  readonly at: number;
  readonly below: number;
  readonly above: number;
  /** In a leaf: the boxes of which a point takes the nearest. */
  readonly choices: readonly number[];
}

/** A curve within a box, or a patch. As above, a patch is both of its own sides. */
export interface SideNode {
  readonly curve: number;
  readonly below: number;
  readonly above: number;
  readonly patch: number;
}

export interface Routes {
  /** Those that have weights, each with the node of `sides` at which its points start. */
  readonly boxes: readonly { readonly box: Box; readonly root: number }[];
  readonly curves: readonly Curve[];
  readonly sides: readonly SideNode[];
  /** The most curves above a patch. */
  readonly sideDepth: number;
  /** Those that have weights. */
  readonly patches: readonly (readonly [Patch, Box])[];
  /** The root is the last. */
  readonly nodes: readonly RouteNode[];
  /** The most cuts above a leaf. */
  readonly depth: number;
}

/** Every point pays for the longest list of choices, so longer ones are cut up. Eight boxes can meet at one corner. */
const MOST_CHOICES = 8;

type Numbered = { readonly axis: number; readonly at: number; readonly below: Numbered; readonly above: Numbered } | {
  readonly box: Box;
  readonly index?: number;
};

function numbered(tree: PatchTree, box: Box, held: [Sides, Box][]): Numbered {
  if (!("axis" in tree)) return { box, index: tree.degree < 0 ? undefined : held.push([tree, box]) - 1 };
  const [below, above] = halves(box, tree);
  return { ...tree, below: numbered(tree.below, below, held), above: numbered(tree.above, above, held) };
}

/** The boxes with weights that touch a box. */
function touching(tree: Numbered, box: Box, found: number[] = []): number[] {
  if ("axis" in tree) {
    if (box[tree.axis][0] <= tree.at) touching(tree.below, box, found);
    if (box[tree.axis][1] >= tree.at) touching(tree.above, box, found);
  } else if (tree.index !== undefined) found.push(tree.index);
  return found;
}

/** The median of the neighbours' edges that lie within a box, along the axis that has most of them. */
function cutAmong(neighbours: readonly Box[], box: Box): { axis: number; at: number } | undefined {
  const [{ axis, edges }] = box.map(([low, high], axis) => ({
    axis,
    edges: Float64Array.from(new Set(neighbours.flatMap((other) => other[axis]))).filter((at) => low < at && at < high),
  })).sort((a, b) => b.edges.length - a.edges.length);
  return edges.length > 0 ? { axis, at: edges.sort()[edges.length >> 1] } : undefined;
}

function sideRoutes(held: readonly [Sides, Box][], curves: readonly Curve[]): Omit<Routes, "nodes" | "depth"> {
  const patches: [Patch, Box][] = [], sides: SideNode[] = [];
  let sideDepth = 0;
  function add(tree: Sides, box: Box, level: number): number {
    sideDepth = Math.max(sideDepth, level);
    if (!("curve" in tree)) {
      return sides.push({ curve: 0, below: sides.length, above: sides.length, patch: patches.push([tree, box]) - 1 }) -
        1;
    }
    const below = add(tree.below, box, level + 1), above = add(tree.above, box, level + 1);
    return sides.push({ curve: curves.indexOf(tree.curve), below, above, patch: 0 }) - 1;
  }
  const boxes = held.map(([tree, box]) => ({ box, root: add(tree, box, 0) }));
  return { boxes, curves, sides, sideDepth, patches };
}

/** A point on the region's edge can fall in a box without weights, so such a leaf offers the boxes that touch it. */
function routesOf(tree: PatchTree, whole: Box): Routes {
  const held: [Sides, Box][] = [], root = numbered(tree, whole, held), nodes: RouteNode[] = [];
  let depth = 0;
  function add(node: Numbered, level: number): number {
    depth = Math.max(depth, level);
    if ("axis" in node) {
      const below = add(node.below, level + 1), above = add(node.above, level + 1);
      return nodes.push({ axis: node.axis, at: node.at, below, above, choices: [] }) - 1;
    }
    const choices = node.index === undefined ? touching(root, node.box) : [node.index];
    const cut = choices.length > MOST_CHOICES && cutAmong(choices.map((i) => held[i][1]), node.box);
    if (!cut) return nodes.push({ axis: 0, at: 0, below: nodes.length, above: nodes.length, choices }) - 1;
    const [below, above] = halves(node.box, cut);
    return add({ ...cut, below: { box: below }, above: { box: above } }, level);
  }
  add(root, 0);
  return { ...sideRoutes(held, [...curvesIn(tree)]), nodes, depth };
}

/** A constant tensor. */
export type Table = readonly [values: Float32Array | Int32Array, shape: number[]];

/** Modes that the same patches have. Only those hold weights for it. */
export interface Band {
  /** For each axis, the matrix that picks each mode's factor out of the functions of all degrees and axes. */
  readonly factors: readonly Table[];
  /** Each patch's row of `weights`. Row 0 is zeros. */
  readonly rows: Table;
  /** By row, field and mode. */
  readonly weights: Table;
}

export interface PatchTables {
  readonly depth: number;
  /** By node. `axes` marks the coordinate that is cut. */
  readonly tree: Readonly<Record<"axes" | "cuts" | "below" | "above" | "choices", Table>>;
  /** By box and coordinate. */
  readonly ends: Readonly<Record<"lows" | "highs", Table>>;
  /**
   * If there are curved breaks. `roots` is by box, and the other tables are by node; `marks` marks the node's curve.
   */
  readonly sides?:
    & { readonly curves: readonly Curve[]; readonly depth: number }
    & Readonly<Record<"roots" | "marks" | "below" | "above" | "patches", Table>>;
  /** By patch and coordinate. A centre is `centres` plus `remainders`, and `rates` are inverse half-widths. */
  readonly boxes: Readonly<Record<"centres" | "remainders" | "rates", Table>>;
  /** The highest. */
  readonly degree: number;
  readonly bands: readonly Band[];
}

const LARGEST_FLOAT32 = 3.4e38;

function matrix(
  kind: typeof Float32Array | typeof Int32Array,
  rows: number,
  columns: number,
  entry: (row: number, column: number) => number,
): Table {
  const values = new kind(rows * columns);
  for (let at = 0; at < values.length; at++) values[at] = entry(Math.floor(at / columns), at % columns);
  return [values, [rows, columns]];
}

const indices = <T>(
  rows: readonly T[],
  index: (row: T) => number,
): Table => [Int32Array.from(rows, index), [rows.length]];

function sideTables({ curves, sideDepth, boxes, sides }: Routes): PatchTables["sides"] {
  return curves.length === 0 ? undefined : {
    curves,
    depth: sideDepth,
    roots: indices(boxes, ({ root }) => root),
    marks: matrix(Float32Array, sides.length, curves.length, (i, c) => Number(sides[i].curve === c)),
    below: indices(sides, ({ below }) => below),
    above: indices(sides, ({ above }) => above),
    patches: indices(sides, ({ patch }) => patch),
  };
}

const kindOf = ({ degree, timeDegree }: Patch): string => `${degree} ${timeDegree}`;

function bandsOf(patches: Routes["patches"], highest: number, fields: number): Band[] {
  const dimensions = patches[0][1].length, functions = (highest + 1) * dimensions;
  // For each mode, its index in each kind of patch that has it.
  const all = new Map<string, { mode: readonly number[]; places: Map<string, number> }>();
  for (const [kind, patch] of new Map(patches.map(([patch]) => [kindOf(patch), patch]))) {
    modesIn(patch, dimensions).forEach((mode, m) => {
      if (!all.has(mode.join())) all.set(mode.join(), { mode, places: new Map() });
      all.get(mode.join())!.places.set(kind, m);
    });
  }
  const kinds = patches.map(([patch]) => kindOf(patch));
  return [...Map.groupBy(all.values(), ({ places }) => [...places.keys()].join()).values()].map((modes) => {
    const held: number[] = [];
    const rows = Int32Array.from(kinds, (kind, p) => modes[0].places.has(kind) ? held.push(p) : 0);
    const [weights] = matrix(Float32Array, (held.length + 1) * fields, modes.length, (row, m) => {
      const p = held[Math.floor(row / fields) - 1];
      return row < fields ? 0 : patches[p][0].weights[modes[m].places.get(kinds[p])! * fields + row % fields];
    });
    return {
      factors: modes[0].mode.map((_, k) =>
        matrix(Float32Array, functions, modes.length, (row, m) => Number(row === modes[m].mode[k] * dimensions + k))
      ),
      rows: [rows, [rows.length]],
      weights: [weights, [held.length + 1, fields, modes.length]],
    };
  });
}

/** The tables of a network that has patches. */
export const tablesOf: (network: Patches) => PatchTables = remember(({ patches: tree, inputs, outputs }: Patches) => {
  const routes = routesOf(tree!, boxOf(inputs)), { patches, boxes, nodes, depth } = routes, count = nodes.length;
  const degree = patches.reduce((most, [{ degree, timeDegree = 0 }]) => Math.max(most, degree, timeDegree), 0);
  const choices = nodes.reduce((most, { choices }) => Math.max(most, choices.length), 1);
  const sides = (value: (side: Interval) => number): Table =>
    matrix(Float32Array, patches.length, inputs.length, (p, k) => value(patches[p][1][k]));
  const [lows, highs] = [0, 1].map((end) =>
    matrix(Float32Array, boxes.length, inputs.length, (b, k) => boxes[b].box[k][end])
  );
  return {
    depth,
    tree: {
      axes: matrix(Float32Array, count, inputs.length, (i, k) => Number(nodes[i].axis === k)),
      cuts: [Float32Array.from(nodes, ({ at }) => at), [count]],
      below: indices(nodes, ({ below }) => below),
      above: indices(nodes, ({ above }) => above),
      choices: matrix(Int32Array, count, choices, (i, c) => nodes[i].choices[c] ?? nodes[i].choices[0] ?? 0),
    },
    ends: { lows, highs },
    sides: sideTables(routes),
    boxes: {
      centres: sides(([low, high]) => (low + high) / 2),
      remainders: sides(([low, high]) => (low + high) / 2 - Math.fround((low + high) / 2)),
      rates: sides(([low, high]) => Math.min(2 / (high - low), LARGEST_FLOAT32)),
    },
    degree,
    bands: bandsOf(patches, degree, outputs.length),
  };
});
