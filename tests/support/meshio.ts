/** Reads VTK files back with Debian's python3-meshio. */
import { ROOT } from "./command.ts";
import { PYTHON, testerWith } from "./python.ts";

export interface ReadGrid {
  readonly type: string;
  readonly points: number[][];
  /** A vector's items are lists. */
  readonly arrays: Record<string, number[]>;
  readonly constants: Record<string, number[]>;
  readonly integrals: Record<string, number>;
  /** The signed sizes of the cells: their sum, and the least. */
  readonly measure: number;
  readonly smallest: number;
  /** The size of the faces that only one cell has, and their points. */
  readonly surface: number;
  readonly outer: number[];
  readonly time?: number;
}

export const testWithMeshio = testerWith("meshio", "python3-meshio");

export function readVtk(...paths: string[]): ReadGrid[] {
  const options = { args: [`${ROOT}tests/support/read_vtk.py`, ...paths], env: { OPENBLAS_NUM_THREADS: "1" } };
  const { success, stdout, stderr } = new Deno.Command(PYTHON, options).outputSync(), decoder = new TextDecoder();
  if (!success) throw new Error(decoder.decode(stderr));
  return JSON.parse(decoder.decode(stdout));
}
