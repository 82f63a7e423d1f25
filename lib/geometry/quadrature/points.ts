/** The points of one box of a partition, within the region and on its boundary. They are Gauss rules. */
import { remember } from "../../core/remember.ts";
import type { Box } from "../../expression/cells.ts";
import { type Condition, type Geometry, type Place, spares } from "../region.ts";
import { coordinatesIn } from "../sampling/batch.ts";
import { rivalsOf } from "../sampling/draw.ts";
import { type Formula, formulasOn, holds, levelsIn } from "./formula.ts";
import { type Cell, sheetsOf } from "./halving.ts";
import { length, type Level, type Point, signOn } from "./level.ts";
import { type Piece, piecesOf, probesOf, sheetOf, wallPiecesOf, wholeOf } from "./pieces.ts";
import {
  type BoundaryQuadrature,
  cellOf,
  columnsOf,
  type Density,
  dimensionsOf,
  nodesOn,
  type Quadrature,
  recent,
  repeated,
  ruleOf,
  type RuleOptions,
  signsNear,
  throughTime,
} from "./rule.ts";

// The boundary of the region within one box, place by place.

/** A face of a box: its lower (0) or upper (1) end along an axis. */
export interface Face {
  readonly axis: number;
  readonly side: 0 | 1;
}

/** Where one entry of `boundary` applies, on one face of a box, or on one smooth wall or polygon through it. */
export interface BoundaryPart {
  /** The very array of that entry. */
  readonly conditions: readonly Condition[];
  /** The face of the box on which it lies, if any. */
  readonly face?: Face;
  /** "all" for the whole of that face. */
  readonly points: "all" | BoundaryQuadrature;
}

/** What decides which places hold a piece of the boundary. */
interface Standing {
  /** The face of the domain on which it lies. */
  readonly face?: Face;
  /** The names of the inequalities that end there. */
  readonly walls: readonly string[];
  /** Whether it passes what follows `and`. */
  passes(place: Place): boolean;
}

/**
 * A part before it has points. On a wall, `outward` gives for each piece the sign of the normal against the gradient.
 */
interface Outline {
  readonly conditions: readonly Condition[];
  readonly cell: Cell;
  readonly pieces: "all" | readonly Piece[];
  readonly face?: Face;
  readonly wall?: Level;
  readonly outward?: readonly number[];
}

/** The formulas of one box: for each inequality that it holds, and for each place that a narrowing fails. */
interface Formulas {
  readonly inside: readonly { readonly name: string; readonly formula: Formula }[];
  readonly failing: ReadonlyMap<Place, readonly Formula[]>;
}

function matches({ coordinates, periodic }: Geometry, place: Place, { face, walls, passes }: Standing): boolean {
  const { on } = place, coordinate = face && coordinates[face.axis];
  if (on.kind === "face") return coordinate === on.coordinate && face!.side === on.side && passes(place);
  if (periodic.some((entry) => entry.coordinate === coordinate)) return false;
  if (face && spares(place, { coordinate: coordinate!, side: face.side })) return false;
  return (on.kind !== "inside" || walls.includes(on.name)) && passes(place);
}

/** For each entry of `boundary`, whether it applies. */
function entriesAt(geometry: Geometry, standing: Standing): boolean[] {
  const matched = (place: Place): boolean => matches(geometry, place, standing);
  return geometry.boundary.map(({ place }) => matched(place) && !rivalsOf(geometry, place).some(matched));
}

const facesOf = remember((geometry: Geometry) => {
  const dimensions = dimensionsOf(geometry), narrowed = geometry.boundary.flatMap(({ place }) => place.narrowed);
  const faces = Array.from({ length: 2 * dimensions }, (_, i): Face => ({ axis: i >> 1, side: i & 1 ? 1 : 0 }));
  const wholeFaces = faces.map((face) => {
    const applies = entriesAt(geometry, { face, walls: [], passes: () => true });
    return geometry.boundary.filter((_, i) => applies[i])
      .map(({ conditions }): BoundaryPart => ({ conditions, face, points: "all" }));
  });
  return {
    dimensions,
    faces,
    /** The parts on each face of the domain, away from walls, if no place is narrowed. */
    wholeFaces: narrowed.length === 0 ? wholeFaces : undefined,
    timed: narrowed.some((level) => coordinatesIn(level).includes("t")),
    outlines: recent<Outline[]>(),
    rules: recent<BoundaryPart[]>(),
  };
});

function isOuter(geometry: Geometry, box: Box, { axis, side }: Face): boolean {
  return box[axis][side] === geometry.box[axis][side];
}

/** Which entries apply on a piece that has the region behind it and not ahead; undefined on any other piece. */
function judge(
  geometry: Geometry,
  { inside, failing }: Formulas,
  signs: ReturnType<typeof signsNear>,
  { normal, face }: { readonly normal: readonly number[]; readonly face?: Face },
): boolean[] | undefined {
  const behind = signs(normal.map((component) => -component)), ahead = signs(normal), on = signs();
  if (!inside.every(({ formula }) => holds(formula, behind))) return undefined;
  const walls = inside.filter(({ formula }) => !holds(formula, ahead)).map(({ name }) => name);
  if (!face && walls.length === 0) return undefined;
  return entriesAt(geometry, { face, walls, passes: (place) => !failing.get(place)!.some((f) => holds(f, on)) });
}

function outlinesOf(geometry: Geometry, cell: Cell, formulas: Formulas): Outline[] {
  const { box, blur } = cell, outlines: Outline[] = [], walls = [...levelsIn(formulas.inside.map((i) => i.formula))];
  const levels = [...levelsIn([...formulas.failing.values()].flat(), new Set(walls))];
  const sheets = walls.map((wall) => sheetsOf(wall, cell));
  const flush = facesOf(geometry).faces.map((face) => {
    const { axis, side } = face, at = box[axis][side], outer = isOuter(geometry, box, face);
    const flat = { box: box.with(axis, [at, at]), axes: cell.axes.filter((j) => j !== axis), blur };
    const probes = probesOf(wholeOf(flat), flat.box);
    const along = sheets.flat().map(({ sheet }) => sheet).filter((sheet) => signOn(sheet, probes, blur) === 0);
    if (!outer && along.length === 0) return along;
    const pieces = piecesOf(levels, flat), normal = box.map((_, j) => j === axis ? 2 * side - 1 : 0);
    const applies = pieces.map((piece) =>
      judge(geometry, formulas, signsNear(probesOf(piece, flat.box), blur), { normal, face: outer ? face : undefined })
    );
    geometry.boundary.forEach(({ conditions }, entry) => {
      const held = pieces.filter((_, i) => applies[i]?.[entry]);
      if (held.length === 0) return;
      outlines.push({ conditions, cell: flat, face, pieces: held.length === pieces.length ? "all" : held });
    });
    return along;
  });

  walls.forEach((wall, index) => {
    const others = levels.filter((level) => level !== wall);
    const found = sheets[index].flatMap((own) => wallPiecesOf(own.sheet, others, own.cell)).flatMap(
      ({ piece, signs }) => {
        const { axis, side } = piece.at(-1)!, end = signs.indexOf(0), sheet = sheetOf(piece);
        if (end >= 0 && side[end] === box[axis][end] && flush[2 * axis + end].includes(sheet)) return [];
        const probes = probesOf(piece, box), near = signsNear(probes, blur), gradient = sheet.gradient(probes[0]);
        // Where zero sets coincide, the first has the points.
        if (walls.slice(0, index).map(near()).includes(0)) return [];
        // The region must be on a side of the wall that this piece's own part of the box holds.
        return signs.filter((sign) => sign !== 0).flatMap((sign) => {
          const applies = judge(geometry, formulas, near, { normal: gradient.map((slope) => -sign * slope) });
          return applies ? [{ piece, outward: -sign, applies }] : [];
        });
      },
    );
    geometry.boundary.forEach(({ conditions }, entry) => {
      const held = found.filter(({ applies }) => applies[entry]), outward = held.map(({ outward }) => outward);
      if (held.length > 0) outlines.push({ conditions, cell, wall, pieces: held.map(({ piece }) => piece), outward });
    });
  });
  return outlines;
}

function partOf(outline: Outline, density: Density, dimensions: number): BoundaryPart {
  const { conditions, cell, pieces, face, wall, outward } = outline;
  if (pieces === "all") return { conditions, face, points: "all" };
  const nodes = nodesOn(pieces, cell, density, wall);
  const normalAt = (point: Point, piece: number): number[] => {
    if (face) return point.map((_, axis) => axis === face.axis ? 2 * face.side - 1 : 0);
    const gradient = sheetOf(pieces[piece]).gradient(point), scale = outward![piece] * Math.hypot(...gradient);
    return gradient.map((slope) => slope / scale);
  };
  const normals = columnsOf(nodes.map(({ point, piece }) => normalAt(point, piece)), dimensions);
  return { conditions, face, points: { ...ruleOf(nodes, cell.box), normals } };
}

/**
 * The parts of the region's boundary within a box that is not flat, for each entry of `boundary` whose place applies
 * there. A wall between two boxes belongs to the one on the region's side. The shares of a whole face would sum to 1.
 */
export function boundaryIn(
  geometry: Geometry,
  box: Box,
  count: number,
  { exact = false }: RuleOptions = {},
): BoundaryPart[] {
  const { dimensions, faces, wholeFaces, timed, ...stores } = facesOf(geometry);
  const plain = (): BoundaryPart[] => faces.flatMap((face, i) => isOuter(geometry, box, face) ? wholeFaces![i] : []);
  if (wholeFaces && geometry.inside.length === 0) return plain();
  const formulaOf = formulasOn(geometry, box);
  const inside = geometry.inside.map(({ name, level }) => ({ name, formula: formulaOf(level, -1) }))
    .filter(({ formula }) => formula !== true);
  if (inside.some(({ formula }) => formula === false)) return [];
  if (inside.length === 0 && wholeFaces) return plain();
  if (inside.length === 0 && !faces.some((face) => isOuter(geometry, box, face))) return [];

  // Time is cut up like space if a place moves. Otherwise boxes that differ only in time share their rules.
  const cut = timed ? box.length : dimensions, key = box.slice(0, cut).join();
  const parts = stores.rules(`${key} ${count} ${exact}`, () => {
    const outlines = stores.outlines(key, () => {
      const failing = new Map(
        geometry.boundary.map(({ place }) => [place, place.narrowed.map((e) => formulaOf(e, 1))]),
      );
      return outlinesOf(geometry, cellOf(geometry, box, cut), { inside, failing });
    });
    return outlines.map((outline) => partOf(outline, { count, exact }, dimensions))
      .filter(({ points }) => points === "all" || points.shares.length > 0);
  });
  return parts.map((part) => {
    if (part.points === "all" || cut === box.length) return part;
    const normals = part.points.normals.map((normal) => repeated(normal, count));
    return { ...part, points: { ...throughTime(part.points, box[cut], count), normals } };
  });
}

const storesOf = remember((_: Geometry) => ({ pieces: recent<"all" | Piece[]>(), rules: recent<Quadrature>() }));

/** The ways off a flat box that stay in the domain. The region must lie on all of these sides of it. */
function directionsOff(geometry: Geometry, box: Box): number[][] {
  return box.reduce<number[][]>((directions, side, axis) => {
    const flat = length(side) === 0 && axis < dimensionsOf(geometry);
    const steps = flat ? [-1, 1].filter((_, end) => side[0] !== geometry.box[axis][end]) : [0];
    return directions.flatMap((direction) => steps.map((step) => [...direction, step]));
  }, [[]]);
}

function heldPieces(geometry: Geometry, cell: Cell, formulas: readonly Formula[]): "all" | Piece[] {
  const pieces = piecesOf([...levelsIn(formulas)], cell), directions = directionsOff(geometry, cell.box);
  const held = pieces.filter((piece) => {
    const signs = signsNear(probesOf(piece, cell.box), cell.blur);
    return directions.map(signs).every((signOf) => formulas.every((formula) => holds(formula, signOf)));
  });
  return held.length === pieces.length ? "all" : held;
}

/**
 * A rule on the part of a box that the region holds: "all" if that is the whole box, and undefined if it has no
 * measure. It is about as dense as `count` Gauss points along each axis of that part. Its shares sum to the part held.
 *
 * The box may be flat along an axis. If it then lies on a wall it is not held, unless that is a face of the domain.
 */
export function pointsIn(
  geometry: Geometry,
  box: Box,
  count: number,
  { exact = false }: RuleOptions = {},
): "all" | Quadrature | undefined {
  if (geometry.inside.length === 0) return "all";
  const formulaOf = formulasOn(geometry, box);
  const formulas = geometry.inside.map(({ level }) => formulaOf(level, -1)).filter((formula) => formula !== true);
  if (formulas.length === 0) return "all";
  if (formulas.includes(false)) return undefined;

  const dimensions = dimensionsOf(geometry), cell = cellOf(geometry, box, dimensions);
  const stores = storesOf(geometry), key = box.slice(0, dimensions).join();
  const pieces = stores.pieces(key, () => heldPieces(geometry, cell, formulas));
  if (pieces === "all") return pieces;
  if (pieces.length === 0) return undefined;
  const rule = stores.rules(`${key} ${count} ${exact}`, () => ruleOf(nodesOn(pieces, cell, { count, exact }), box));
  return dimensions < box.length ? throughTime(rule, box[dimensions], count) : rule;
}
