/** The controller's and the marking's pure functions, alone. */
import { assert, assertAlmostEquals, assertEquals, assertLess, assertLessOrEqual } from "@std/assert";
import fc from "fast-check";
import {
  decide,
  type Decision,
  goalOf,
  isTooShort,
  nextLength,
  type Round,
  type Speed,
  speedAt,
  tightening,
  whyStop,
} from "../lib/driver/controller.ts";
import { FLOOR, PASSES, WASTE, WINDOW } from "../lib/driver/tuning.ts";
import { cutsOf, degreesFor, mark, nextDegrees } from "../lib/patches/refine/marking.ts";

const SEEDED = { seed: 1, numRuns: 1000 }, GOAL = 1e-6;

const between = (low: number, high: number) =>
  fc.noBias(fc.integer({ min: 0, max: 1e6 })).map((i) => low + (high - low) * i / 1e6);
const powers = (low: number, high: number) => between(low, high).map((power) => 10 ** power);

/** A round that calls for nothing but more patches. */
const USUAL: Round = {
  ...{ error: 1e-3, trusted: true, solved: true, rounded: false },
  ...{ size: 100, spent: 0.01, canCut: true, raising: 0.5 },
};

const anyRounds = fc.array(
  fc.record({
    error: fc.oneof(powers(-12, 0), powers(-7, -5), fc.constantFrom(0, GOAL, NaN, Infinity)),
    ...{ trusted: fc.boolean(), solved: fc.boolean(), rounded: fc.boolean(), full: fc.boolean(), canCut: fc.boolean() },
    ...{ size: fc.integer({ min: 1, max: 1e5 }), spent: between(0, 2) },
    raising: fc.oneof(between(0, 1), fc.constantFrom(0, 1)),
  }),
  { minLength: 1, maxLength: 5 },
);

const refines = (decision: Decision): boolean => decision === "cut" || decision === "raise";

Deno.test("each kind of round gets its remedy", () => {
  const cases: [Partial<Round>, fixed: Decision, shortenable?: Decision][] = [
    [{}, "cut"],
    [{ error: GOAL }, "converged"],

    [{ error: GOAL, spent: 5, full: true }, "converged"],
    [{ error: GOAL, trusted: false, raising: 1 }, "cut"],
    [{ rounded: true }, "rounding"],
    [{ raising: 0.01 }, "raise"],
    [{ error: 1.5 * GOAL }, "raise"],
    [{ canCut: false }, "raise"],
    [{ spent: 1 }, "size-limit"],
    [{ solved: false }, "cut", "shorten"],

    [{ full: true }, "size-limit", "shorten"],
    [{ canCut: false, raising: 1 }, "size-limit", "shorten"],
    [{ error: NaN, solved: false }, "not-finite", "shorten"],
  ];
  for (const [change, fixed, shortenable = fixed] of cases) {
    const round = { ...USUAL, ...change };
    const decisions = [false, true].map((canShorten) => decide([round], { goal: GOAL, canShorten }));
    assertEquals(decisions, [fixed, shortenable], JSON.stringify(change));
  }
});

Deno.test("no round is accepted that is untrusted, above the goal or not a number", () => {
  const spoilt = fc.constantFrom<Partial<Round>>({ trusted: false }, { error: 1.001 * GOAL }, { error: NaN });
  fc.assert(
    fc.property(anyRounds, spoilt, fc.boolean(), (rounds, change, canShorten) => {
      const good = { ...rounds.at(-1)!, trusted: true, error: GOAL / 2 }, how = { goal: GOAL, canShorten };
      assertEquals(decide(rounds.with(-1, good), how), "converged");
      assert(decide(rounds.with(-1, { ...good, ...change }), how) !== "converged");
    }),
    SEEDED,
  );
});

Deno.test("no remedy is chosen that is not on offer, and none refines once the allowance is spent", () => {
  fc.assert(
    fc.property(anyRounds, fc.boolean(), (rounds, canShorten) => {
      const { spent, full, canCut, raising, error } = rounds.at(-1)!;
      const decision = decide(rounds, { goal: GOAL, canShorten });
      if (spent >= 1 || full || !Number.isFinite(error)) assert(!refines(decision));
      assert({ cut: canCut, raise: raising < 1, shorten: canShorten }[decision as string] ?? true, decision);
    }),
    SEEDED,
  );
});

Deno.test("refinement that gains nothing stalls, but not while it is cheap or the error falls", () => {
  const after = (error: number, spent: number): Decision =>
    decide([USUAL, { ...USUAL, size: 1000, error, spent }], { goal: GOAL, canShorten: false });
  assertEquals([after(9e-4, 0.8), after(9e-4, 0.02), after(1e-4, 0.8)], ["stalled", "cut", "cut"]);
});

Deno.test("a goal is never below the aim or rounding", () => {
  assertEquals([goalOf({ aim: GOAL, carried: GOAL }), goalOf({ aim: 1e-20, carried: 0 })], [GOAL, FLOOR]);
  const eased = goalOf({ aim: GOAL, carried: 1e-2 });
  assert(eased > GOAL && eased < 1e-2);
});

Deno.test("steps lengthen while they are easy, and shorten when they fail", () => {
  const next = (change: Partial<Round>, decision: Decision = "converged"): number =>
    nextLength(1, { ...USUAL, error: GOAL, ...change }, { decision, goal: GOAL });
  assert(next({ error: 1e-12 }) > next({}) && next({}) > 1);
  assertEquals(next({}, "shorten"), 0.25);
});

Deno.test("a step is too short where time would not advance, but not at a stiff start", () => {
  assert(!isTooShort(1e-12, 0, [0, 1]) && isTooShort(1e-12, 0.9, [0, 1]));
  assert(!isTooShort(1e-6, 0.9, [0, 1]) && isTooShort(1e-6, 1e9, [1e9, 1e9 + 1]));
});

/** Why a march over a unit of time stops, if it covers so much of it for each allowance in turn. */
function stopOf(speeds: readonly number[]): ReturnType<typeof whyStop> {
  let speed: Speed = { time: 0, spent: 0, last: 0, before: 0, best: 0 }, time = 0, spent = 0;
  for (const rate of speeds) {
    [time, spent] = [time + 1.01 * WINDOW * rate, spent + 1.01 * WINDOW];
    speed = speedAt(speed, { time, spent });
    assertAlmostEquals(speed.last / rate, 1, 1e-6);
    const outcome = whyStop({ error: GOAL, wasted: 0, rest: 1 - time }, speed);
    if (outcome) return outcome;
  }
}

Deno.test("a crawl is stopped, and a march that is steady or recovers is not", () => {
  assertEquals(stopOf([0.5, 0.05, 0.005]), "short-steps");
  assertEquals(stopOf([1e-5, 1e-5]), "short-steps");
  assertEquals(stopOf([0.005, 0.005, 0.005, 0.005]), undefined);
  fc.assert(
    fc.property(powers(-9, -4), between(2, 4), (first, gain) => {
      assertEquals(stopOf([0, 1, 2, 3, 4].map((i) => first * gain ** i)), undefined);
    }),
    SEEDED,
  );
});

Deno.test("a march that is lost or keeps missing its goals is stopped", () => {
  const speed = { time: 0, spent: 0, last: 1, before: 1, best: 1 };
  for (const error of [0.5, NaN]) assertEquals(whyStop({ error, wasted: 0, rest: 1 }, speed), "lost");
  assertEquals(whyStop({ error: GOAL, wasted: 2 * WASTE, rest: 1 }, speed), "stalled");
});

Deno.test("another march is tight enough to undo the amplification, and there are only a few", () => {
  fc.assert(
    fc.property(powers(-2, 5), fc.nat(5), fc.boolean(), fc.boolean(), (excess, passes, met, lost) => {
      const factor = tightening({ excess, passes, spent: 0.1, met, lost });
      assertEquals(factor !== undefined, excess > 1 && met && passes < PASSES.most);
      if (factor !== undefined) assert(factor > 0 && factor * excess < 1);
    }),
    SEEDED,
  );
});

Deno.test("marking takes the largest parts, and more of them the further the goal is", () => {
  assertEquals(mark([1e-9, 1, 1e-9, 3], { error: 1, goal: GOAL }), [3, 1]);
  assertEquals(mark([0, 0], { error: 0, goal: GOAL }).length, 1);
  const parts = [5, 50, 1, 14, 30];
  assertEquals(mark(parts, { error: 1, goal: GOAL }), [1, 4, 3, 0]);
  assertEquals(mark(parts, { error: GOAL, goal: GOAL }), [1, 4]);
  fc.assert(
    fc.property(fc.array(powers(-6, 0), { minLength: 1, maxLength: 60 }), powers(-6, -3), (parts, error) => {
      const marked = mark(parts, { error, goal: GOAL }), sum = (some: number[]) => some.reduce((a, b) => a + b, 0);
      const taken = marked.map((i) => parts[i]);
      assertEquals(taken, parts.toSorted((a, b) => b - a).slice(0, marked.length));
      assertLess(sum(parts) / 2, sum(taken));
      assertLessOrEqual(marked.length, mark(parts, { error: 10 * error, goal: GOAL }).length);
    }),
    SEEDED,
  );
});

Deno.test("a patch is halved along the axes that hold its error, and graded towards a rough side", () => {
  const cuts = (shares: number[], { open = [0, 1], contraction = 0.1, position = 0, still = true } = {}) =>
    cutsOf(open, {
      contraction,
      still: () => still,
      left: (axes) => shares.reduce((sum, share, k) => sum + (axes.includes(k) ? 0 : share), 0),
      leaning: shares.map((share) => ({ share, position })),
    }).map(({ axis, part }) => [axis, part]);
  assertEquals(cuts([0.01, 0.99]), [[1, 0.5]]);
  assertEquals(cuts([0.5, 0.5]), [[0, 0.5], [1, 0.5]]);
  assertEquals(cuts([0.01, 0.99], { open: [0] }), []);
  assertEquals(cuts([0.99, 0.01], { position: 0.9 }), [[0, 0.5]]);
  assertEquals(cuts([0.99, 0.01], { position: 0.9, contraction: 0.9 }), [[0, 0.75]]);
  assertEquals(cuts([0.99, 0.01], { position: -0.9, contraction: 0.9 }), [[0, 0.25]]);
  assertEquals(cuts([0.99, 0.01], { position: -0.9, contraction: 0.9, still: false }), [[0, 0.5]]);
});

Deno.test("degrees rise with the digits wanted, and stay within their limits", () => {
  assertLess(
    degreesFor(1e-12, { dimensions: 3, fields: 12 }).least,
    degreesFor(1e-12, { dimensions: 3, fields: 1 }).least,
  );
  const shapes = fc.record({ dimensions: fc.integer({ min: 1, max: 3 }), fields: fc.integer({ min: 1, max: 12 }) });
  const states = fc.record({
    patches: fc.integer({ min: 1, max: 30 }),
    marked: fc.nat(30),
    contraction: between(0, 1),
  });
  fc.assert(
    fc.property(powers(-14, -1), shapes, states, between(0, 1), (goal, shape, state, part) => {
      const degrees = degreesFor(goal, shape), { least, most } = degrees;
      assert(least <= degreesFor(goal / 100, shape).least && least <= most);
      const degree = Math.round(least + part * (most - least)), next = nextDegrees({ ...state, degree }, degrees);
      assert(least <= next.after && next.after <= degree && degree <= next.offered && next.offered <= most);
    }),
    SEEDED,
  );
});

Deno.test("beside a rough patch, far smaller parts of the error are not marked", () => {
  const parts = [100, 10, ...new Array(50).fill(1)], how = { error: 1, goal: GOAL };
  assertEquals(mark(parts, { ...how, contractions: parts.map(() => 0.8) }), [0, 1]);
  assertLess(40, mark(parts, { ...how, contractions: parts.map(() => 0.1) }).length);
});
