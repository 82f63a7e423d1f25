import { assert, assertEquals } from "@std/assert";
import { dirname, join, relative } from "node:path";
import { ROOT } from "./support/command.ts";

/** From the door down. A module imports only from its own folder and from later rows. */
const LAYERS = [
  ["tfjs"],
  ["solve.ts"],
  ["notebook"],
  ["plot"],
  ["pinn", "patches"],
  ["driver"],
  ["residuals.ts", "marcher.ts"],
  ["solution"],
  ["network.ts"],
  ["problem"],
  ["geometry"],
  ["numerics"],
  ["expression"],
  ["core"],
];

const LIB = join(ROOT, "lib");
const homeOf = (path: string) => relative(LIB, path).split(/[\\/]/)[0];
const layerOf = (path: string) => LAYERS.findIndex((row) => row.includes(homeOf(path)));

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
  assertEquals(
    edges.filter(([file, target]) => homeOf(target) !== homeOf(file) && layerOf(target) <= layerOf(file)),
    [],
  );
});

Deno.test("no imports run in a circle", () => {
  const done = new Set<string>();
  function visit(file: string, path: readonly string[]) {
    assert(
      !path.includes(file),
      [...path.slice(path.indexOf(file)), file].map((own) => relative(LIB, own)).join(" → "),
    );
    if (done.has(file)) return;
    for (const target of importsOf(file)) visit(target, [...path, file]);
    done.add(file);
  }
  for (const file of filesIn(LIB)) visit(file, []);
});

Deno.test("the network's module does not speak of patches", () => {
  assert(!/patch/i.test(Deno.readTextFileSync(join(LIB, "network.ts"))));
});

Deno.test("the marcher imports nothing", () => {
  assertEquals(importsOf(join(LIB, "marcher.ts")), []);
});
