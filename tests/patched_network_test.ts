import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../lib/core/errors.ts";
import { field } from "../lib/expression/build.ts";
import { boxOf, type Network, parameterCount } from "../lib/network.ts";
import { modesOf } from "../lib/solution/patches/basis.ts";
import { patchesOver } from "../lib/solution/patches/tree.ts";
import { sample } from "../lib/solution/sample.ts";
import { sectionOf } from "../lib/solution/saved/section.ts";
import { checksumOf } from "../lib/solution/saved/write.ts";
import { runOf, Solution } from "../lib/solution/solution.ts";
import {
  assertClose,
  DERIVATIVES,
  plainFields,
  pointOf,
  randomNetwork,
  randomPoints,
  randomVector,
} from "./plain_network.ts";
import { DISK, madeUpBlock, ROD, solutionFrom } from "./support/made_up.ts";
import { outsideDisk, patchedBlock, treeOf } from "./support/patched.ts";
import { latticeOf, sineWeights } from "./support/sines.ts";

const { inputs, outputs } = randomNetwork([[1, "sine"]]), POINTS = randomPoints(20);
const pair = (x: number, t: number) => [Math.sin(x + t / 2), 100 + Math.exp(-x / 2) * t];

Deno.test("a patch is an ordinary network of sines, with the same derivatives", () => {
  const coordinates = [inputs.slice(0, 1), inputs, [{ name: "y", low: 0, high: 3 }, ...inputs]];
  const points = new Map([...randomPoints(2), ["y", Float64Array.of(0.1, 2.5)]]);
  const property = fc.property(
    fc.constantFrom(...coordinates),
    fc.integer({ min: 1, max: 12 }),
    fc.nat(),
    (inputs, most, seed) => {
      const degree = inputs.length === 3 ? Math.min(most, 4) : most, modes = modesOf(inputs.length, degree);
      // Raw sines lose a factor of 16 with each degree, so the modes fall as those of a resolved field do.
      const weights = randomVector(2 * modes.length, seed).map((w, i) =>
        w / 4 ** modes[i >> 1].reduce((a, b) => a + b)
      );
      const plain: Network = {
        inputs,
        layers: [{ width: latticeOf(inputs.length, degree).length, activation: "sine" }],
        outputs,
        weights: sineWeights({ degree, weights }, inputs.length, outputs.map(({ scale }) => scale)),
      };
      assertEquals(plain.weights.length, parameterCount(plain));
      const wanted = ["u", "v"].flatMap((name) =>
        DERIVATIVES.filter((by) => inputs.length > 1 || !by.includes("t")).map((by) => [name, by] as const)
      );
      const network = patchesOver({ degree, weights }, plain);
      const found = sample({ network }, wanted.map(([name, by]) => field(name, by)), points);
      for (const p of [0, 1]) {
        const at = plainFields(plain, pointOf(points, p));
        assertClose(found.map((column) => column[p]), wanted.map(([name, by]) => at(name, by)), 1e-13 * 4 ** degree);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 15 });
});

Deno.test("a block of patches is plain data, with no layers or weights", () => {
  const block = patchesOver(treeOf(pair, boxOf(inputs)), { inputs, outputs });
  assertEquals(Object.keys(structuredClone(block)), ["inputs", "outputs", "patches"]);
  ["u", "v"].forEach((name, f) => {
    const truth = POINTS.get("x")!.map((x, p) => pair(x, POINTS.get("t")![p])[f]);
    assertClose(sample({ network: block }, [field(name)], POINTS)[0], truth, 1e-11);
  });
});

const wave = (x: number, t: number) => [Math.sin(2 * x - t)];
const mixed = solutionFrom(ROD, [madeUpBlock(ROD, [1, 2], 1), patchedBlock(ROD, [2, 4], wave)]);

Deno.test("patches are saved flat, and read back with the same bits", () => {
  const disk = solutionFrom(DISK, [
    patchedBlock(DISK, undefined, wave, { outside: outsideDisk, cuts: (_, n) => n < 7, degree: 0 }),
  ]);
  for (const solution of [mixed, disk]) {
    const text = JSON.stringify(solution), copy = Solution.fromJSON(text);
    assertEquals(copy.networks, solution.networks);
    assertEquals(runOf(copy).blocks.map(({ error }) => error), runOf(solution).blocks.map(({ error }) => error));
    assertEquals(JSON.stringify(copy), text);
    assert(!text.includes("below"));
  }
  const copy = Solution.fromJSON(mixed.toJSON());
  assertClose(copy.evaluate("u_x", { x: 0.5, t: 3 }), [2 * Math.cos(-2)], 1e-8);
  assertClose(copy.estimatedError("u", { x: 0.5, t: 3 }), [1e-6 * Math.sin(-2)], 0.05);
});

/** The saved solution with other patches in its last block, under a true checksum. */
function savedWith(tree: unknown, cuts: number[], weights: number[]) {
  const saved = mixed.toJSON(), blocks = saved.blocks as { network: { patches: unknown } }[];
  const text = (values: number[]) => new Uint8Array(Float64Array.from(values).buffer).toBase64();
  blocks[1].network.patches = { tree, cuts: text(cuts), weights: text(weights) };
  const [header, problem, report] = [{ format: saved.format }, saved.problem, saved.report].map(sectionOf);
  return { ...saved, checksum: checksumOf({ header, problem, report, blocks: blocks.map(sectionOf) }) };
}

Deno.test("a saved tree is read as documented, and checked", () => {
  const chain = (length: number) =>
    savedWith(
      [...new Array(length).fill(["x", -1]).flat(), 0],
      Array.from({ length }, (_, i) => (i + 1) / length),
      [5],
    );
  const steps = Solution.fromJSON(savedWith(["x", "t", 0, 0, 0], [0.5, 3], [1, 2, 3]));
  assertEquals([...steps.evaluate("u", { x: [0.5, 0.5, 0.6], t: [3, 3.1, 3] })], [1, 2, 3]);
  assertEquals(Solution.fromJSON(chain(1000)).evaluate("u", { x: 0, t: 3 })[0], 5);
  for (
    const [saved, message] of [
      [savedWith("x", [], []), "not a tree of patches"],
      [savedWith(["y", 0, 0], [1], [1, 2]), '"y" in its tree'],
      [savedWith([33], [], [1]), "33 in its tree"],
      [savedWith([-1], [], []), "no patch with weights"],
      [savedWith(["x", 0, 0], [], [1, 2]), "the 1 cut"],
      [savedWith(["x", 0, 1], [1], [1, 2]), "the 4 weights"],
      [savedWith([0], [], [Infinity]), "not finite"],
      [savedWith(["x", 0], [1], [1]), "lacks a part"],
      [savedWith([0, 0], [], [1, 2]), "outside its tree"],
      [savedWith(["x", "x", 0, 0, 0], [1, 1.5], [1, 2, 3]), "cut at x = 1.5, outside (0, 1)"],
      [savedWith(["x", 0, 0], [NaN], [1, 2]), "cut at x = NaN"],
      [chain(50_000), "cuts within one another"],
    ] as const
  ) assertThrows(() => Solution.fromJSON(saved), InputError, message);
});
