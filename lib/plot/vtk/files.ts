/** A solution as files for ParaView. */
import { Buffer } from "node:buffer";
import { deflateSync } from "node:zlib";
import { listed, quote, refuse } from "../../core/errors.ts";
import { escaped } from "../../solution/report.ts";
import { modelOf, type Solution } from "../../solution/solution.ts";
import { checkFixed, checkKeys, frameTimes, heldLists, placeNotes, spaceOrder } from "../options.ts";
import { type ArrayOptions, arraysOf, framer } from "./frame.ts";

// VTK's XML formats: an unstructured grid (.vtu), and a collection of them over time (.pvd).

/** Values with one column, or with three for a vector. */
export interface NamedArray {
  readonly name: string;
  readonly columns: readonly Float64Array[];
}

export interface Grid {
  /** X, Y and Z. */
  readonly points: readonly Float64Array[];
  readonly cells: Int32Array;
  /** Of the cells: 1 for segments, 2 for triangles and 3 for tetrahedra. */
  readonly dimension: number;
  /** With a value at each point. */
  readonly arrays: readonly NamedArray[];
  /** Numbers that belong to the whole grid. */
  readonly constants: readonly NamedArray[];
}

/** VTK_LINE, VTK_TRIANGLE and VTK_TETRA. */
const CELL_TYPES = [3, 5, 10];
/** Bytes that are compressed together. */
const BLOCK = 2 ** 20;

type Numbers = Float64Array | Int32Array | Uint8Array;

/** The number of blocks, their size, the size of a short last one and each one's size compressed; then the blocks. */
function encoded({ buffer, byteOffset, byteLength }: Numbers): string {
  const bytes = new Uint8Array(buffer, byteOffset, byteLength), blocks = [];
  for (let at = 0; at < byteLength; at += BLOCK) blocks.push(deflateSync(bytes.subarray(at, at + BLOCK), { level: 3 }));
  const header = Uint32Array.from([blocks.length, BLOCK, byteLength % BLOCK, ...blocks.map(({ length }) => length)]);
  return Buffer.from(header.buffer).toString("base64") + Buffer.concat(blocks).toString("base64");
}

function element(name: string, numbers: Numbers, attributes: string = ""): string {
  const type = numbers instanceof Float64Array ? "Float64" : numbers instanceof Int32Array ? "Int32" : "UInt8";
  return `<DataArray type="${type}" Name="${escaped(name)}"${attributes} format="binary">` +
    `${encoded(numbers)}</DataArray>\n`;
}

function tuples({ name, columns }: NamedArray): string {
  const { length } = columns;
  if (length === 1) return element(name, columns[0]);
  const mixed = new Float64Array(length * columns[0].length).map((_, i) => columns[i % length][Math.floor(i / length)]);
  return element(name, mixed, ` NumberOfComponents="${length}"`);
}

function opening(type: string, attributes: string = ""): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n` +
    `<VTKFile type="${type}" version="1.0" byte_order="LittleEndian"${attributes}>\n<${type}>\n`;
}

/** The text of a .vtu file, in pieces. */
function* unstructuredGrid({ points, cells, dimension, arrays, constants }: Grid): Generator<string> {
  const count = cells.length / (dimension + 1);
  yield opening("UnstructuredGrid", ' header_type="UInt32" compressor="vtkZLibDataCompressor"');
  if (constants.length > 0) {
    const all = constants.map(({ name, columns: [list] }) => element(name, list, ` NumberOfTuples="${list.length}"`));
    yield `<FieldData>\n${all.join("")}</FieldData>\n`;
  }
  // ParaView colours by the active scalars, and its glyphs and streamlines follow the active vectors.
  const active = ([["Scalars", 1], ["Vectors", 3]] as const).flatMap(([role, length]) => {
    const first = arrays.find(({ columns }) => columns.length === length);
    return first ? ` ${role}="${escaped(first.name)}"` : [];
  });
  yield `<Piece NumberOfPoints="${points[0].length}" NumberOfCells="${count}">\n<PointData${active.join("")}>\n`;
  for (const array of arrays) yield tuples(array);
  yield `</PointData>\n<Points>\n${tuples({ name: "Points", columns: points })}</Points>\n<Cells>\n`;
  yield element("connectivity", cells);
  yield element("offsets", new Int32Array(count).map((_, c) => (c + 1) * (dimension + 1)));
  yield element("types", new Uint8Array(count).fill(CELL_TYPES[dimension - 1]));
  yield "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

/** The text of a .pvd file, which lists a file for each time. */
function collection(frames: readonly { readonly time: number; readonly name: string }[]): string {
  const lines = frames.map(({ time, name }) => `<DataSet timestep="${time}" part="0" file="${escaped(name)}"/>\n`);
  return `${opening("Collection")}${lines.join("")}</Collection>\n</VTKFile>\n`;
}

/** The options of {@linkcode toVtk}. */
export interface VtkOptions extends ArrayOptions {
  /** The files' name, without an extension; `solution` by default. */
  name?: string;
  /** Values at which to hold coordinates. `t` may have a list, which gives the times of the series. */
  at?: Readonly<Record<string, number | Iterable<number>>>;
  /** The number of even times in a series; 21 by default. */
  frames?: number;
  /**
   * The largest error wanted between points, over an array's root mean square. The default is 1e-4 on a line, 1e-3 in a
   * plane and 3e-2 in a solid, and is looser at peaks and singular points.
   */
  tolerance?: number;
}

/** One file for ParaView. */
export interface VtkFile {
  /** With its extension: `.vtu` for a grid, and `.pvd` for the index of a series. */
  readonly name: string;
  /** All of it. */
  readonly text: string;
  /** What a grid holds. */
  readonly grid?: {
    readonly points: number;
    readonly cells: number;
    readonly arrays: readonly string[];
    /** For each scalar, the error of linear interpolation at the cells' centres, over its root mean square. */
    readonly errors: Readonly<Record<string, { readonly l2: number; readonly linf: number }>>;
    /** Whether the limit on its size stopped its refinement. */
    readonly limited: boolean;
  };
}

/** By dimension. A solid's cells grow with the power 3/2 of the accuracy, so it gets what the eye needs and no more. */
const TOLERANCES = [1e-4, 1e-3, 3e-2];
const FRAMES = { usual: 21, most: 10_000 };

/** The axes of the mesh, the coordinates that stand still, and the times if there is a series. */
function layoutOf(solution: Solution, { at, frames }: VtkOptions): [string[], Map<string, number>, number[]?] {
  const model = modelOf(solution), held = heldLists(at), space = spaceOrder(model);
  for (const [name, values] of held) {
    for (const value of values) checkFixed(solution, name, value);
    if (name !== "t" && values.length > 1) refuse("at", `${name} has several values. Only t may, for a series.`);
  }
  const free = space.filter((name) => !held.has(name)), hasTime = model.coordinates.includes("t");
  if (free.length > 3) refuse("at", `a mesh has at most three axes, and ${listed(free)} are free. Hold some of them.`);
  if (free.length === 0 && (!hasTime || held.has("t"))) refuse("at", "it fixes every coordinate. Leave one free.");
  if (frames !== undefined && (!hasTime || free.length === 0)) {
    refuse("frames", "a series needs both time and space. Leave it out.");
  }
  const fixed = new Map([...held].map(([name, [value]]) => [name, value]));
  if (free.length === 0) return [["t"], fixed];
  const times = hasTime ? frameTimes(solution, { listed: held.get("t"), frames }, FRAMES) : [];
  return times.length > 1 ? [free, fixed, times] : [free, fixed];
}

/**
 * A solution as files that ParaView opens: one grid, or with time a grid for each frame and then their index. Each is
 * made when it is asked for. The grid is clipped to the region, and is fine where the solution needs it.
 *
 * @example
 * ```ts
 * import { solve } from "@hlconc/hlconc";
 * import { toVtk } from "@hlconc/hlconc/plot";
 *
 * const solution = await solve({ domain: { x: [0, 1] }, equations: "u_xx = 1", boundary: { all: "u = 0" } });
 * for (const { name, text } of toVtk(solution, { of: "u_x" })) console.log(name, text.length);
 * ```
 */
export function toVtk(solution: Solution, options: VtkOptions = {}): Iterable<VtkFile> & { readonly names: string[] } {
  checkKeys(options, ["name", "of", "vectors", "mode", "estimate", "at", "frames", "tolerance"], "toVtk");
  const model = modelOf(solution), [axes, fixed, times] = layoutOf(solution, options);
  const { name = "solution", tolerance = TOLERANCES[axes.length - 1] } = options;
  if (typeof name !== "string" || !/^[^/\\\p{Cc}]+$/u.test(name)) {
    refuse("name", `${quote(name)} cannot name a file. Give a name with no folder.`);
  }
  if (typeof tolerance !== "number" || !(tolerance > 0 && tolerance < 1)) {
    refuse("tolerance", `it must be a number above 0 and below 1, not ${quote(tolerance)}.`);
  }
  const plans = arraysOf(solution, options), space = spaceOrder(model), { unknowns, eigenvalues } = solution.report;
  // A slice keeps its place in the solid.
  const places = axes[0] === "t" || space.length > 3 ? axes : space;
  const digits = Math.max(String((times?.length ?? 1) - 1).length, 4);
  const frames = times?.map((time, i) => ({ time, name: `${name}_${String(i).padStart(digits, "0")}.vtu` }));

  function* files(): Generator<VtkFile> {
    const frameOn = framer(solution, plans, { tolerance, isLenient: options.tolerance === undefined });
    for (const { time, name: file } of frames ?? [{ time: fixed.get("t"), name: `${name}.vtu` }]) {
      const held = new Map(time === undefined ? fixed : [...fixed, ["t", time]]);
      const { mesh: { points, cells, isWhole }, values, errors } = frameOn({ axes, fixed: held });
      if (cells.length === 0) refuse("at", `${placeNotes(held)[0]?.slice(0, -1) ?? "Here"}, no cell is in the region.`);
      const count = points[0].length, flat = (value: number = 0): Float64Array => new Float64Array(count).fill(value);
      const arrays = plans.map(({ name, components }): NamedArray => {
        const columns = components.map((one) => values.get(one)!);
        return { name, columns: columns.length === 2 ? [...columns, flat()] : columns };
      });
      const constants = [
        ...time === undefined ? [] : [["TimeValue", [time]] as const],
        ...eigenvalues ? [["eigenvalues", eigenvalues] as const] : [],
        ...Object.entries(unknowns).map(([name, value]) => [name, [value]] as const),
      ].map(([name, list]) => ({ name, columns: [Float64Array.from(list)] }));
      const placed = [0, 1, 2].map((k) => points[axes.indexOf(places[k])] ?? flat(held.get(places[k])));
      yield {
        name: file,
        text: [...unstructuredGrid({ points: placed, cells, dimension: axes.length, arrays, constants })].join(""),
        grid: {
          points: count,
          cells: cells.length / (axes.length + 1),
          arrays: plans.map(({ name }) => name),
          errors: Object.fromEntries(errors),
          limited: !isWhole,
        },
      };
    }
    if (frames) yield { name: `${name}.pvd`, text: collection(frames) };
  }
  return {
    names: frames ? [...frames.map(({ name }) => name), `${name}.pvd`] : [`${name}.vtu`],
    [Symbol.iterator]: files,
  };
}
