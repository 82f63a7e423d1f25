/** Reads VTK files back with Debian's python3-meshio. */
import { ROOT, testInFolder } from "./command.ts";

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

const PYTHON = "/usr/bin/python3";
const python = (...args: string[]) =>
  new Deno.Command(PYTHON, { args, env: { OPENBLAS_NUM_THREADS: "1" } }).outputSync();

function hasMeshio(): boolean {
  try {
    return python("-c", "import importlib.util, sys; sys.exit(not importlib.util.find_spec('meshio'))").success;
  } catch {
    return false;
  }
}

const isPresent = hasMeshio();

export function testWithMeshio(name: string, run: (folder: string) => void | Promise<void>) {
  if (isPresent) testInFolder(name, async (folder) => await run(folder));
  else Deno.test.ignore(`${name} (skipped: apt install python3-meshio)`, () => {});
}

export function readVtk(...paths: string[]): ReadGrid[] {
  const { success, stdout, stderr } = python(`${ROOT}tests/support/read_vtk.py`, ...paths), decoder = new TextDecoder();
  if (!success) throw new Error(decoder.decode(stderr));
  return JSON.parse(decoder.decode(stdout));
}
