// @ts-nocheck: these tests carry no type annotations.
import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import * as policy from "../lib/adapt/policy.ts";

const SEEDED = { seed: 7, numRuns: 200 }, PLANE = { dimensions: 2, fields: 1, divisible: true };
const between = (min, max) => fc.double({ min, max, noNaN: true });

Deno.test("blocks that each use all of their goal stay within the tolerance", () => {
  fc.assert(
    fc.property(fc.array(between(1e-6, 1), { minLength: 1, maxLength: 300 }), (lengths) => {
      const total = lengths.reduce((a, b) => a + b), aim = policy.AIM * 1e-6;
      let carried = 0;
      lengths.forEach((length, before) => {
        const rest = lengths.slice(before).reduce((a, b) => a + b);
        carried += policy.blockGoal({
          aim,
          strictness: 1,
          carried,
          before,
          part: length / total,
          partOfRest: length / rest,
        });
      });
      return carried <= 1e-6;
    }),
    SEEDED,
  );
});

Deno.test("spans reach the end exactly and leave no sliver", () => {
  fc.assert(
    fc.property(between(-100, 100), between(0.1, 50), between(0.01, 2), (start, duration, part) => {
      const end = start + duration, length = part * duration;
      for (let t = start, next; t !== end; t = next) {
        next = policy.nextEnd(t, end, length);
        assert(next <= end && next - t > 0.5 * Math.min(length, duration) && next - t < 1.16 * length);
      }
    }),
    SEEDED,
  );
});

Deno.test("a layer is widened while that promises the goal, and not when it has stalled", () => {
  const rungs = (residual) => [{ width: 320, residual: 1e-3 }, { width: 512, residual }];
  assert(policy.nextWidth(rungs(1e-5), 1e-7, PLANE) > 512);
  assertEquals(policy.nextWidth(rungs(8e-4), 1e-7, PLANE), undefined);
  assertEquals(
    policy.nextWidth([{ width: 200, residual: 2e-13 }, { width: 320, residual: 1e-13 }], 1e-15, PLANE),
    undefined,
  );
});

Deno.test("widening ends, whatever the residuals", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 6 }),
      fc.integer({ min: 1, max: 8 }),
      fc.boolean(),
      between(1e-3, 1.5),
      (dimensions, fields, divisible, ratio) => {
        const shape = { dimensions, fields, divisible },
          rungs = [{ width: policy.openingWidth(shape), residual: 1e-2 }];
        for (let width; (width = policy.nextWidth(rungs, 0, shape));) {
          rungs.push({ width, residual: rungs.at(-1).residual * ratio });
          assert(rungs.length < 12 && width * fields <= 4000);
        }
      },
    ),
    SEEDED,
  );
});

Deno.test("cycles stop when they gain nothing or would pass the budget, and go on while they gain", () => {
  const cycles = (...errors) => errors.map((error, i) => ({ error, work: 100 * (i + 1) }));
  const limits = { goal: 1e-8, budget: 1e4, divisible: false };
  assertEquals(policy.whyStopCycles(cycles(1e-3, 1e-4, 1e-5), limits), undefined);
  assert(policy.whyStopCycles(cycles(1e-3, 9e-4, 8e-4), limits));
  assert(policy.whyStopCycles(cycles(1e-3, 1e-4), { ...limits, budget: 250 }));
});

Deno.test("another pass is made only if the blocks met their goals and the whole did not", () => {
  const blocks = (met) => [{ met, pass: 0, work: 1 }, { met, pass: 0, work: 2 }], tolerance = 1e-6;
  assert(policy.wantsAnotherPass(blocks(true), { estimate: 1e-4, tolerance }));
  assert(!policy.wantsAnotherPass(blocks(true), { estimate: 1e-7, tolerance }));
  assert(!policy.wantsAnotherPass(blocks(false), { estimate: 1e-4, tolerance }));
  assert(policy.tighter(1e-4, tolerance) * 1e-4 < tolerance);
});
