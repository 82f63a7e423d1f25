/**
 * Cuts a box, or a wall within it, into curved cubes on each of which some levels keep their signs.
 *
 * This is Saye's reduction of dimension (SIAM J. Sci. Comput. 37, 2015). The box is halved until the zero sets are
 * graphs along one axis. Its base is then cut, in the same way, under the places where they leave the box or meet.
 */
import { type Box, centreOf } from "../../expression/cells.ts";
import type { Interval } from "../../expression/types.ts";
import { type Cell, isConstant, type Leaf, leavesOf, rootsOf, smoothParts } from "./halving.ts";
import { length, type Level, onPlane, onWall, type Point, PROBES, root, signOn } from "./level.ts";

/** The range of one coordinate, given those before it. Each end is fixed, or is the root of a level within `side`. */
export interface Layer {
  readonly axis: number;
  readonly side: Interval;
  readonly low: number | Level;
  readonly high: number | Level;
}

/** A curved cube. On a wall, both ends of the last layer are that wall. */
export type Piece = readonly Layer[];

/** The coordinate of one end of a layer, over a point of the layers before it. */
export function endOf({ axis, side }: Layer, end: number | Level, point: Point): number {
  return typeof end === "number" ? end : root(end, point, axis, side);
}

/** The smooth level on whose zero set a piece of a wall lies. */
export const sheetOf = (piece: Piece): Level => piece.at(-1)!.low as Level;

/** The point of a piece that has these coordinates in the unit cube. */
export function pointOf(piece: Piece, box: Box, unit: (layer: number) => number): Point {
  const point = centreOf(box);
  piece.forEach((layer, i) => {
    const low = endOf(layer, layer.low, point), high = layer.high === layer.low ? low : endOf(layer, layer.high, point);
    point[layer.axis] = Math.min(layer.side[1], low + unit(i) * (high - low));
  });
  return point;
}

/** A few points of a piece. */
export function probesOf(piece: Piece, box: Box): Point[] {
  return PROBES.map((_, k) => pointOf(piece, box, (i) => PROBES[(k + i) % PROBES.length]));
}

/** A whole cell as one piece. */
export function wholeOf({ box, axes }: Omit<Cell, "blur">): Piece {
  return axes.map((axis) => ({ axis, side: box[axis], low: box[axis][0], high: box[axis][1] }));
}

function intervalsOf(levels: readonly Level[], cell: Cell): Piece[] {
  const [axis] = cell.axes, side = cell.box[axis], ends = [side[0]];
  for (const at of levels.flatMap((level) => rootsOf(level, cell)).sort((a, b) => a - b)) {
    if (Math.min(at - ends.at(-1)!, side[1] - at) > cell.blur[axis]) ends.push(at);
  }
  return ends.map((low, i) => [{ axis, side, low, high: ends[i + 1] ?? side[1] }]);
}

/** The pieces of a leaf's base, cut where one of `graphs` leaves the leaf or meets a later one of its levels. */
function basesOf({ box, axis, levels }: Leaf, graphs: readonly Level[], { axes, blur }: Cell): Piece[] {
  const side = box[axis], varying = levels.filter((f) => !isConstant(f, box, axis)).map(({ level }) => level);
  const cuts = [
    ...levels.filter((f) => isConstant(f, box, axis)).map(({ level }) => onPlane(level, axis, side[0])),
    ...graphs.flatMap((graph) => [
      ...side.map((at) => onPlane(graph, axis, at)),
      ...varying.slice(varying.indexOf(graph) + 1).map((other) => onWall(other, graph, axis, side)),
    ]),
  ];
  return smoothPieces(cuts, { box, axes: axes.filter((j) => j !== axis), blur });
}

function smoothPieces(levels: readonly Level[], cell: Cell): Piece[] {
  if (levels.length === 0 || cell.axes.length === 0) return [wholeOf(cell)];
  if (cell.axes.length === 1) return intervalsOf(levels, cell);
  return leavesOf(levels, cell).flatMap((leaf) => {
    const { box, axis } = leaf, side = box[axis];
    const graphs = leaf.levels.filter((f) => !isConstant(f, box, axis)).map(({ level }) => level);
    return basesOf(leaf, graphs, cell).flatMap((base) => {
      const probes = graphs.length > 0 ? probesOf(base, box) : [], blur = cell.blur[axis], stack: Piece[] = [];
      const heights = graphs.map((graph) => ({
        graph,
        height: probes.reduce((sum, probe) => sum + root(graph, probe, axis, side) - side[0], 0) / probes.length,
      }));
      let low: number | Level = side[0], floor = 0;
      for (const { graph, height } of heights.sort((a, b) => a.height - b.height)) {
        if (Math.min(height - floor, length(side) - height) <= blur) continue;
        stack.push([...base, { axis, side, low, high: graph }]);
        [low, floor] = [graph, height];
      }
      return [...stack, [...base, { axis, side, low, high: side[1] }]];
    });
  });
}

/** The pieces into which the zero sets of some levels cut a cell. */
export function piecesOf(levels: readonly Level[], cell: Cell): Piece[] {
  return smoothParts(levels, cell).flatMap((part) => smoothPieces(part.levels, part.cell));
}

/** A piece of a zero set, and the signs of its level on the faces below and above it. They differ. */
export interface WallPiece {
  readonly piece: Piece;
  readonly signs: readonly number[];
}

/** The pieces into which some levels cut the zero set of a smooth `wall`. One on a face is found from both sides. */
export function wallPiecesOf(wall: Level, levels: readonly Level[], cell: Cell): WallPiece[] {
  const parts = smoothParts(levels, cell, { onFaces: true });
  return parts.flatMap((part) => leavesOf(part.levels, part.cell, wall)).flatMap((leaf) => {
    const { box, axis } = leaf, side = box[axis];
    return basesOf(leaf, [wall], cell).flatMap((base) => {
      const probes = probesOf(base, box), signs = side.map((at) => signOn(onPlane(wall, axis, at), probes, cell.blur));
      const crossed = Math.abs(signs[0] - signs[1]) > 0;
      return crossed ? [{ piece: [...base, { axis, side, low: wall, high: wall }], signs }] : [];
    });
  });
}
