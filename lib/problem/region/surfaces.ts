import { type Geometry, type Inequality, type Interval, normalSymbol } from "../model.ts";
import { type Batch, every, magnitude, type Space, type Test } from "./batch.ts";
import { cover } from "./cover.ts";
import { curvedSubset } from "./curved.ts";
import { enclose } from "../../expression/enclose.ts";
import { flatSubset, type Plane } from "./flat.ts";
import { negative, ROUNDING, spaceOf, standing } from "./level.ts";
import type { Filter, Subset } from "./subset.ts";
import { buildPool } from "./pool.ts";
import { remember } from "../../core/remember.ts";

/**
 * The part of a face or of a zero set that borders the region. No two overlap: where they would, the face has the
 * points, or else the earlier inequality.
 */
export interface Surface {
  readonly name: string;
  readonly face?: { readonly coordinate: string; readonly side: 0 | 1; readonly periodic: boolean };
  /** The inequality whose zero set it is. */
  readonly own?: Inequality;
  /** The other inequalities whose zero sets run along some of it. */
  readonly shared: readonly Inequality[];
  readonly subset: Subset;
  /** The part of it that passes a further filter. */
  narrow(filter: Filter): Subset;
}

/** The region itself. */
export const interiorOf: (geometry: Geometry) => Subset = remember((geometry) => {
  const limits = geometry.inside.map(({ level }) => level);
  return flatSubset(spaceOf(geometry), { limits, test: every(limits.map(negative)) });
});

/** Passes the points of a zero set, but for those at which it runs along a face of the box. */
function offFaces(space: Space): Test {
  return ({ count, columns }: Batch): Uint8Array => {
    const mask = new Uint8Array(count).fill(1);
    space.names.forEach((name, axis) => {
      const x = columns.get(name)!, normal = columns.get(normalSymbol(name))!;
      const [low, high] = space.box[axis], blur = ROUNDING * magnitude(space.box[axis]);
      for (let i = 0; i < count; i++) {
        if (Math.abs(normal[i]) === 1 && Math.min(x[i] - low, high - x[i]) <= blur) mask[i] = 0;
      }
    });
    return mask;
  };
}

/** The inequalities that do not surely hold all round a box. Heeding no others keeps a plate with many holes quick. */
function nearby(geometry: Geometry, bounds: readonly Interval[]): Inequality[] {
  const { names, box } = spaceOf(geometry);
  const around = bounds.map(([low, high], axis): Interval => {
    const margin = (high - low) / 4 + 1e-6 * magnitude(box[axis]);
    return [low - margin, high + margin];
  });
  return geometry.inside.filter(({ level }) => !(enclose(level, names)(around)[1] < 0));
}

function surface(
  geometry: Geometry,
  label: Pick<Surface, "name" | "face" | "own">,
  base: Filter,
  build: (filter: Filter) => Subset,
): Surface {
  const subset = build(base);
  const shared = nearby(geometry, subset.bounds).filter((other) =>
    other !== label.own && standing(spaceOf(geometry), other.level, ["flush"])(subset.probes).includes(1)
  );
  const narrow = ({ limits, test }: Filter): Subset =>
    limits.length === 0 ? subset : build({ limits: [...base.limits, ...limits], test: every([base.test, test]) });
  return { ...label, shared, subset, narrow };
}

function faces(geometry: Geometry): Surface[] {
  const space = spaceOf(geometry), limits = geometry.inside.map(({ level }) => level);
  const base = { limits, test: every(limits.map((level) => standing(space, level, ["below", "flush"]))) };
  return space.names.flatMap((coordinate, axis) =>
    ([0, 1] as const).map((side) => {
      const plane = { axis, at: space.box[axis][side], outward: 2 * side - 1 };
      const periodic = geometry.periodic.some((entry) => entry.coordinate === coordinate);
      const label = { name: `${coordinate} = ${plane.at}`, face: { coordinate, side, periodic } };
      return surface(geometry, label, base, (filter) => flatSubset(space, filter, plane));
    })
  );
}

function zeroSets(geometry: Geometry, own: Inequality, index: number): Surface[] {
  const space = spaceOf(geometry), label = { name: own.name, own };
  const { bounds } = cover(space, { limits: [], zero: own.level, axes: [...space.names.keys()], budget: 64 });
  const others = nearby(geometry, bounds).filter((other) => other !== own);
  const tests = others.map((other) =>
    standing(space, other.level, geometry.inside.indexOf(other) < index ? ["below"] : ["below", "flush"])
  );
  const base = { limits: others.map(({ level }) => level), test: every([offFaces(space), ...tests]) };
  if (space.names.length > 1) return [surface(geometry, label, base, (f) => curvedSubset(space, own.level, f))];
  // On a line, each root is an end of the region, just like a face.
  const { columns } = buildPool(space, own.level, base).points, [name] = space.names;
  return Array.from(
    columns.get(name)!,
    (at, i): Plane => ({ axis: 0, at, outward: columns.get(normalSymbol(name))![i] }),
  )
    .sort((a, b) => a.at - b.at)
    .map((plane) => surface(geometry, label, base, (filter) => flatSubset(space, filter, plane)));
}

/** The whole boundary of the region in space, periodic faces included. */
export const surfacesOf: (geometry: Geometry) => readonly Surface[] = remember((geometry) => {
  if (spaceOf(geometry).names.length === 0) return [];
  const curves = geometry.inside.flatMap((own, index) => zeroSets(geometry, own, index));
  return [...faces(geometry), ...curves].filter(({ subset }) => !subset.isEmpty);
});
