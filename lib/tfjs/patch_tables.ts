/** The constants of a patched network's graph. Each row of a table belongs to one node of the tree, or to one patch. */
import { remember } from "../core/remember.ts";
import type { Interval } from "../expression/types.ts";
import { boxOf, type Network } from "../network.ts";
import { modesOf, widthOf } from "../patches/basis.ts";
import type { Curve } from "../patches/tree.ts";
import { type Routes, routesOf } from "./routing.ts";

/** A constant tensor. */
export type Table = readonly [values: Float32Array | Int32Array, shape: number[]];

/** The modes between two degrees that occur. Only the patches that reach it hold weights for it. */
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
  /** If there are curved breaks. `roots` is by box, and the other tables are by node; `marks` marks the node's curve. */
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

function bandsOf(patches: Routes["patches"], degrees: readonly number[], fields: number): Band[] {
  const dimensions = patches[0][1].length, functions = (degrees.at(-1)! + 1) * dimensions;
  return degrees.map((degree, b) => {
    const first = b > 0 ? widthOf(dimensions, degrees[b - 1]) : 0, modes = modesOf(dimensions, degree).slice(first);
    const held: Float64Array[] = [];
    const rows = Int32Array.from(patches, ([patch]) => patch.degree >= degree ? held.push(patch.weights) : 0);
    const [weights] = matrix(
      Float32Array,
      (held.length + 1) * fields,
      modes.length,
      (row, m) => row < fields ? 0 : held[Math.floor(row / fields) - 1][(first + m) * fields + row % fields],
    );
    return {
      factors: modes[0].map((_, k) =>
        matrix(Float32Array, functions, modes.length, (row, m) => Number(row === modes[m][k] * dimensions + k))
      ),
      rows: [rows, [rows.length]],
      weights: [weights, [held.length + 1, fields, modes.length]],
    };
  });
}

/** The tables of a network that has patches. */
export const tablesOf: (network: Network) => PatchTables = remember(({ patches: tree, inputs, outputs }: Network) => {
  const routes = routesOf(tree!, boxOf(inputs)), { patches, boxes, nodes, depth } = routes, count = nodes.length;
  const degrees = [...new Set(patches.map(([{ degree }]) => degree))].sort((a, b) => a - b);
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
    degree: degrees.at(-1)!,
    bands: bandsOf(patches, degrees, outputs.length),
  };
});
