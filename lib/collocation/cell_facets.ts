/** A polygon is one level by its sign, but cuts a cell by its edges, each of which is a plane of its own. */
import { widened } from "../expression/cells.ts";
import type { Interval } from "../expression/types.ts";
import { type Box, halves } from "../patches/tree.ts";
import type { Shape } from "../problem/polygon/distance.ts";
import { gapTo, heightOver } from "../problem/polygon/outline.ts";
import type { Cell } from "./cell_halving.ts";
import { type Blur, type Facet, length, type Level } from "./cell_level.ts";

/** What gives the edges of a shape that meet a box. */
export function facetFinder({ plane, outline }: Shape, names: readonly string[]): (box: Box) => Facet[] {
  if (!outline) return () => [];
  const i = names.indexOf(plane[0]), j = names.indexOf(plane[1]);
  const facets = outline.edges.map((edge): Facet => {
    const { normal } = edge, gradient = names.map((_, axis) => axis === i ? normal[0] : axis === j ? normal[1] : 0);
    const slopes = gradient.map((slope): Interval => [slope, slope]);
    const noiseOf = (blur: Blur): number => blur[i] * Math.abs(normal[0]) + blur[j] * Math.abs(normal[1]);
    const a = normal[0] > 0 ? 0 : 1, b = normal[1] > 0 ? 0 : 1;
    return {
      edge,
      axes: [i, j],
      value: (point) => heightOver(edge, point[i], point[j]),
      gradient: () => gradient,
      noise: (_, blur) => noiseOf(blur),
      bounds: (box, blur) => ({
        range: [heightOver(edge, box[i][a], box[j][b]), heightOver(edge, box[i][1 - a], box[j][1 - b])],
        slopes,
        noise: noiseOf(blur),
      }),
    };
  });
  return (box) => outline.meeting(box[i], box[j]).map((index) => facets[index]);
}

const meets = ({ edge, axes }: Facet, box: Box): boolean => gapTo(edge, box[axes[0]], box[axes[1]]) === 0;

/** The smooth levels that make up a wall in a cell, each with a part of the cell in which its zero set is all wall. */
export function sheetsOf(wall: Level, cell: Cell): { readonly sheet: Level; readonly cell: Cell }[] {
  if (!wall.facets) return [{ sheet: wall, cell }];
  return wall.facets(widened(cell.box, cell.blur)).flatMap((sheet) => {
    const { edge: { from, to }, axes } = sheet, box = [...cell.box];
    const shares = axes.map((axis, k) => Math.abs(to[k] - from[k]) / length(box[axis])), longest = Math.max(...shares);
    // The part ends with the edge along the axis that the edge follows most, and leaves it room along the other.
    axes.forEach((axis, k) => {
      const room = k === shares.indexOf(longest) ? 0 : longest * length(box[axis]), [low, high] = box[axis];
      box[axis] = [Math.max(low, Math.min(from[k], to[k]) - room), Math.min(high, Math.max(from[k], to[k]) + room)];
    });
    return axes.every((axis) => length(box[axis]) > cell.blur[axis]) ? [{ sheet, cell: { ...cell, box } }] : [];
  });
}

/** For each axis of a cell, where the corners lie at which it is to be cut. */
function cornersIn(facets: readonly Facet[], { box, axes, blur }: Cell, onFaces: boolean): number[][] {
  const places = axes.map((): number[] => []);
  for (const { edge, axes: own } of facets) {
    for (const corner of [edge.from, edge.to]) {
      const depths = own.map((axis, k) => Math.min(corner[k] - box[axis][0], box[axis][1] - corner[k]) / blur[axis]);
      // An edge that ends on a face runs right through the cell, unless the cell is that face.
      if (depths.some((depth, k) => onFaces || !axes.includes(own[k]) ? depth < -1 : depth <= 1)) continue;
      own.forEach((axis, k) => depths[k] > 1 && places[axes.indexOf(axis)]?.push(corner[k]));
    }
  }
  return places;
}

/**
 * A cell in parts that hold no corner, each with its smooth levels: a polygon has given way to the edges that cross it.
 * With `onFaces`, corners on a part's faces count too, as they must for a wall that may lie there.
 */
export function smoothParts(
  levels: readonly Level[],
  cell: Cell,
  { onFaces = false } = {},
): { readonly levels: readonly Level[]; readonly cell: Cell }[] {
  const smooth = levels.filter(({ facets }) => !facets), { axes, blur } = cell;
  if (smooth.length === levels.length) return [{ levels, cell }];
  const inward = blur.map((margin, axis) => axes.includes(axis) ? -margin / 2 : margin);
  function visit(box: Box, near: readonly Facet[]): ReturnType<typeof smoothParts> {
    const around = widened(box, blur),
      facets = near.filter((facet) => meets(facet, around)),
      part = { box, axes, blur };
    const places = cornersIn(facets, part, onFaces).map((list) => list.sort((a, b) => a - b));
    const spreads = places.map((list, k) =>
      list.length > 0 ? (list.at(-1)! - list[0]) / length(cell.box[axes[k]]) : -1
    );
    const k = spreads.indexOf(Math.max(0, ...spreads));
    if (k >= 0) {
      return halves(box, { axis: axes[k], at: places[k][places[k].length >> 1] }).flatMap((half) =>
        visit(half, facets)
      );
    }
    const within = widened(box, inward);
    return [{ levels: [...smooth, ...facets.filter((facet) => meets(facet, within))], cell: part }];
  }
  return visit(cell.box, levels.flatMap(({ facets }) => facets?.(widened(cell.box, blur)) ?? []));
}
