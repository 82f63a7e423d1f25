import { assertAlmostEquals } from "@std/assert";
import fc from "fast-check";
import { momentsOf, pooledMoments } from "../lib/driver/moments.ts";

Deno.test("pooled moments are those of all the values, also beside a large constant", () => {
  const values = fc.array(fc.integer({ min: -1000, max: 1000 }), { minLength: 1, maxLength: 20 });
  fc.assert(
    fc.property(values, values, fc.constantFrom(0, 1e10), (first, second, offset) => {
      const all = [...first, ...second], mean = all.reduce((a, b) => a + b) / all.length;
      const [a, b] = [first, second].map((some) => momentsOf(Float64Array.from(some, (value) => value + offset)));
      const { size, variation } = pooledMoments(a, b, second.length / all.length), root = Math.sqrt(all.length);
      assertAlmostEquals(variation, Math.hypot(...all.map((value) => value - mean)) / root, 1e-4);
      assertAlmostEquals(size, Math.hypot(...all.map((value) => value + offset)) / root, 1e-4);
    }),
    { seed: 1 },
  );
});
