/** The boundary of the region in a map. */
import { remember } from "../core/remember.ts";
import type { Model } from "../problem/model.ts";
import { meshOf } from "./mesh/mesh.ts";
import { chains, type Point } from "./strokes.ts";
import type { View } from "./view.ts";

/** It keeps a circle that fills the widest map within a tenth of a pixel. */
const TOLERANCE = 2e-3, MOST_BOXES = 60_000;

const outlines: (model: Model) => Map<string, Point[][]> = remember(() => new Map());

/** The closed lines along which a mesh of the view has a triangle on one side only. Undefined if nothing is cut out. */
export function outlineOf(model: Model, view: View): Point[][] | undefined {
  if (model.inside.length === 0) return undefined;
  // The region does not move, so all frames of an animation share one outline.
  const known = outlines(model),
    key = JSON.stringify([view.axes, view.ranges, [...view.fixed].filter(([x]) => x !== "t")]);
  if (known.has(key)) return known.get(key);
  const options = { over: { box: view.ranges }, tolerance: TOLERANCE, most: MOST_BOXES };
  const { cells, points: [x, y] } = meshOf(model, view, options), edges = new Map<number, [number, number]>();
  cells.forEach((from, i) => {
    const to = cells[i % 3 === 2 ? i - 2 : i + 1];
    if (!edges.delete(to * x.length + from)) edges.set(from * x.length + to, [from, to]);
  });
  return known.set(key, chains([...edges.values()]).map((loop) => loop.map((p): Point => [x[p], y[p]]))).get(key);
}
