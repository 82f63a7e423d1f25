import type { Geometry } from "../model.ts";

/** Computes something about a geometry once, and keeps it for as long as the geometry lives. */
export function remember<T>(compute: (geometry: Geometry) => T): (geometry: Geometry) => T {
  const known = new WeakMap<Geometry, T>();
  return (geometry: Geometry): T => {
    if (!known.has(geometry)) known.set(geometry, compute(geometry));
    return known.get(geometry)!;
  };
}
