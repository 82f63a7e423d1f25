import { assert, assertEquals } from "@std/assert";
import { dirname, join, relative } from "node:path";
import { ROOT } from "./support/command.ts";

/** From the door down. A module imports only from its own layer and from later ones. */
// deno-fmt-ignore
const LAYERS = [
  "tfjs", "solve.ts", "notebook", "plot", "bounds", "driver", "eigen", "adapt", "estimate", "inverse", "fit",
  "solution", "marcher.ts", "residuals.ts", "collocation", "engine", "network.ts", "patches", "optimisers", "equations",
  "problem", "expression", "numerics", "core",
];

const LIB = join(ROOT, "lib");
const layerOf = (path: string) => LAYERS.indexOf(relative(LIB, path).split(/[\\/]/)[0]);

function filesIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)].flatMap(({ name, isDirectory }) =>
    isDirectory ? filesIn(join(folder, name)) : [join(folder, name)]
  );
}

function importsOf(path: string) {
  const found = Deno.readTextFileSync(path).matchAll(/^(?:import|export|\}) [^\n]*?"(\.\.?\/[^"]+)"/gm);
  return [...found].map(([, target]) => join(dirname(path), target));
}

Deno.test("every module has a layer, and no import runs upward", () => {
  const files = filesIn(LIB), edges = files.flatMap((file) => importsOf(file).map((target) => [file, target]));
  assert(edges.length > files.length);
  assertEquals(files.filter((file) => layerOf(file) < 0), []);
  assertEquals(edges.filter(([file, target]) => layerOf(target) < layerOf(file)), []);
});

Deno.test("the marcher imports nothing", () => {
  assertEquals(importsOf(join(LIB, "marcher.ts")), []);
});
