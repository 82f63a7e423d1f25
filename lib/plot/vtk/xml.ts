/** VTK's XML formats: an unstructured grid (.vtu), and a collection of them over time (.pvd). */
import { Buffer } from "node:buffer";
import { deflateSync } from "node:zlib";
import { escaped } from "../../solution/text.ts";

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
export function* unstructuredGrid({ points, cells, dimension, arrays, constants }: Grid): Generator<string> {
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
export function collection(frames: readonly { readonly time: number; readonly name: string }[]): string {
  const lines = frames.map(({ time, name }) => `<DataSet timestep="${time}" part="0" file="${escaped(name)}"/>\n`);
  return `${opening("Collection")}${lines.join("")}</Collection>\n</VTKFile>\n`;
}
