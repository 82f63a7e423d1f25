import { assert, assertAlmostEquals, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import {
  burgers,
  errorBounds,
  heat,
  InputError,
  kleinGordon,
  measureErrors,
  type Problem,
  type Solution,
  solve,
  type SolveOptions,
  wave,
} from "../mod.ts";

const { abs, cos, exp, max, sin, sqrt, PI } = Math;
const t = [0, 1], COMMON = { blocks: 2, threads: 1, engine: "wasm", marching: "extended" } as const;
const WELL: SolveOptions = { ...COMMON, method: "least-squares", hidden: [60, 10], points: 300 };
const BADLY: SolveOptions = { ...COMMON, method: "adam-lbfgs", hidden: [6, 6], points: 60, iterations: 5 };
const FINE = { points: 4096 };

const ROD = heat({ nu: 0.3, exact: "exp(-t)*sin(2*x) + x*t", domain: { t } });
const FLOW = burgers({ nu: 0.5, exact: "sin(x - t)/2", domain: { t } });
const FIELD = kleinGordon({ epsilon: 0.8, a: 1.2, exact: "cos(x + t)", domain: { t } });

/** Each problem with its interval in space, and the square of its error in the theorem's norm, written by hand. */
const CASES: Record<string, [Problem, Record<string, number>, string]> = {
  "heat": [ROD, { x: 1 }, "(u - exp(-t)*sin(2*x) - x*t)^2"],
  "burgers": [FLOW, { x: 2 }, "(u - sin(x - t)/2)^2"],
  "wave": [
    wave({ c: 1.5, exact: "sin(x - 1.5*t)", domain: { x: [0, "2*pi"], t } }),
    { x: 2 * PI },
    "(u - sin(x - 1.5*t))^2 + 2.25*(u_x - cos(x - 1.5*t))^2 + (v + 1.5*cos(x - 1.5*t))^2",
  ],
  "klein-gordon": [FIELD, { x: 1 }, "(u - cos(x + t))^2 + 1.44*(u_x + sin(x + t))^2 + 0.64*(v + sin(x + t))^2"],
  "heat on a plate": [
    heat({ exact: "exp(-t)*sin(x + y)", domain: { x: [0, 1], y: [0, 1], t } }),
    { x: 1, y: 1 },
    "(u - exp(-t)*sin(x + y))^2",
  ],
  "wave on a clamped plate": [
    wave({ c: 0.5, exact: "x*y + t^2", boundary: "x*y + t^2", domain: { x: [0, 1], y: [0, 1], t } }),
    { x: 1, y: 1 },
    "(u - x*y - t^2)^2 + ((u_x - y)^2 + (u_y - x)^2)/4 + (v - 2*t)^2",
  ],
};

type Box = Record<string, number | readonly number[]>;

/** The values of `text` at the midpoints of a grid. A coordinate that is a number is fixed. */
function onGrid(solution: Solution, text: string, box: Box, cells: number): Float64Array {
  const rows = Object.entries(box).reduce<Record<string, number>[]>((rows, [name, side]) => {
    const along = typeof side === "number"
      ? [side]
      : Array.from({ length: cells }, (_, i) => side[0] + (side[1] - side[0]) * (i + 0.5) / cells);
    return rows.flatMap((row) => along.map((value) => ({ ...row, [name]: value })));
  }, [{}]);
  return solution.evaluate(text, Object.fromEntries(Object.keys(box).map((x) => [x, rows.map((row) => row[x])])));
}

function integral(solution: Solution, text: string, box: Box, cells = 50): number {
  const values = onGrid(solution, text, box, cells);
  const measure = Object.values(box).reduce<number>(
    (m, side) => typeof side === "number" ? m : m * (side[1] - side[0]),
    1,
  );
  return measure * values.reduce((a, b) => a + b) / values.length;
}

function assertNear(found: number, wanted: number, share: number): void {
  assertAlmostEquals(found / wanted, 1, share, `${found} is not ${wanted}`);
}

for (const [name, [problem, lengths, squared]] of Object.entries(CASES)) {
  Deno.test(`the bound lies above the true error, however well trained: ${name}`, async () => {
    const space = Object.fromEntries(Object.entries(lengths).map(([x, length]) => [x, [0, length]]));
    const lasts = [];
    for (const options of [WELL, BADLY]) {
      const solution = await solve(problem, options), { blocks, norm, constants } = errorBounds(solution, FINE);
      assertEquals([blocks.length, norm, constants], [2, squared.includes("v") ? "energy" : "L2", "exact"]);
      for (const block of blocks) {
        const truth = sqrt(integral(solution, squared, { ...space, t: block.t }, "y" in space ? 14 : 50));
        assert(block.bound > truth, `${block.bound} is not above ${truth}`);
        assertNear(block.error!, truth, 0.05);
      }
      lasts.push(blocks[1]);
    }
    const [well, badly] = lasts;
    assert(well.error! < 1e-3 && badly.error! > 3e-3, `the errors are ${well.error} and ${badly.error}`);
    assert(well.bound < badly.bound / 10, "the bound must fall with the error");
  });
}

Deno.test("the heat bound is the paper's recursion, with ν carried through", async () => {
  const solution = await solve(ROD, { ...BADLY, marching: "basic" }), { blocks } = errorBounds(solution, FINE);
  const x = [0, 1], truth = "(exp(-t)*sin(2*x) + x*t)";
  const [before, after] = [-1e-12, 1e-12].map((shift) => onGrid(solution, "u", { x, t: 0.5 + shift }, 50));
  const starts = [
    integral(solution, "(u - sin(2*x))^2", { x, t: 0 }),
    after.reduce((total, value, i) => total + (value - before[i]) ** 2 / 50, 0),
  ];
  let constant = 0;
  blocks.forEach(({ t, generalisation, bound }, i) => {
    const inner = integral(solution, "(u_t - 0.3*u_xx - x - 0.2*exp(-t)*sin(2*x))^2", { x, t });
    const ends = x.reduce((total, x) => total + integral(solution, `(u - ${truth})^2`, { x, t }), 0);
    const largest = (...parts: string[]) =>
      max(...parts.flatMap((part) => x.flatMap((x) => [...onGrid(solution, part, { x, t }, 200).map(abs)])));
    const slopes = largest("u", "u_x", "u_t") + largest(truth, "2*exp(-t)*cos(2*x) + t", "x - exp(-t)*sin(2*x)");
    constant = 2 * starts[i] + inner + 2 * 0.3 * sqrt(2) * slopes * sqrt(0.5 * ends) + 2 * constant * exp(0.5);
    assertNear(generalisation, inner + starts[i] + sqrt(ends), 0.005);
    assertNear(bound, sqrt(constant * 0.5 * exp(0.5)), 0.005);
  });
  const losses = solution.report.blocks.map(({ loss }) => loss);
  assertEquals(blocks.map(({ cumulativeLoss }) => cumulativeLoss), [losses[0], losses[0] + losses[1]]);
});

Deno.test("the rates of growth have their closed forms", async () => {
  const rate = async (problem: Problem) =>
    errorBounds(await solve(problem, { ...WELL, blocks: 1 }), FINE).blocks[0].rate;
  // Both C¹ norms are 1/2.
  assertNear(await rate(FLOW), 1 + 2 * 0.5 + 0.5, 1e-3);
  // u passes through zero, where u + sin(u) has the slope 2.
  assertNear(await rate(FIELD), (2 + 2) / 0.64 + 1.44, 1e-3);
});

Deno.test("what lies outside the theory is said", async () => {
  const outside = async (options: SolveOptions) =>
    errorBounds(await solve(ROD, { ...BADLY, iterations: 1, ...options }), { points: 16 }).outside.join(" ");
  assertEquals(await outside({ hidden: [4, 4, 4], activations: ["tanh", "tanh", "sine"] }), "");
  assertStringIncludes(await outside({ hidden: [4] }), "one hidden layer");
  assertStringIncludes(await outside({ activations: ["tanh", "swish"] }), "needs tanh twice");
  assertStringIncludes(await outside({ marching: "basic" }), "marching is basic");
});

Deno.test("without exact, the bound is no proof, and still lies above the error", async () => {
  const solution = await solve(heat({ initial: "sin(pi*x)", domain: { t } }), { ...BADLY, sampling: "midpoint" });
  const { constants, summary, blocks } = errorBounds(solution, FINE);
  assertEquals([constants, blocks[0].error], ["network", undefined]);
  assertStringIncludes(summary, "no proof");
  for (const { t, bound } of blocks) {
    assert(bound > sqrt(integral(solution, "(u - exp(-0.1*pi^2*t)*sin(pi*x))^2", { x: [0, 1], t })));
  }
  assertThrows(() => measureErrors(solution), InputError, "no formula under exact");
});

Deno.test("a problem that no theorem covers is refused, whatever family it names", async () => {
  // deno-fmt-ignore
  const unfit: [Partial<Problem>, string][] = [
    [{ family: undefined }, "has no family"],
    [{ equations: "u_t = u_xx + 5*u" }, "the family's own equation"],
    [{ equations: "u_t = (1 + x)*u_xx" }, "the family's own equation"],
    [{ boundary: { all: "u_x = 0" } }, "the value of u on all of x = 0"],
    [{ family: "wave" }, "the two fields"],
  ];
  for (const [change, part] of unfit) {
    const solution = await solve({ ...ROD, ...change }, { ...BADLY, blocks: 1, iterations: 1 });
    assertThrows(() => errorBounds(solution), InputError, part);
  }
});

Deno.test("the paper's errors are those of a plain sum over the grid", async () => {
  const solution = await solve(FIELD, { ...BADLY, blocks: 1 });
  const x = Array.from({ length: 35 }, (_, i) => i % 7 / 6), t = x.map((_, i) => Math.floor(i / 7) / 4);
  const { errors } = measureErrors(solution, { grid: { x: 7, t: 5 } });
  for (const [field, exact] of [["u", cos], ["v", (z: number) => -sin(z)]] as const) {
    const wanted = x.map((x, i) => exact(x + t[i]));
    const gaps = solution.evaluate(field, { x, t }).map((value, i) => abs(value - wanted[i]));
    assertNear(errors[field].l2, Math.hypot(...gaps) / Math.hypot(...wanted), 1e-10);
    assertNear(errors[field].linf, max(...gaps) / (Math.hypot(...wanted) / sqrt(35)), 1e-10);
  }
  assertThrows(() => measureErrors(solution, { grid: { y: 5 } }), InputError, '"y" is not a coordinate');
  assertThrows(() => measureErrors(solution, { grid: 1e5 }), InputError, "above the limit");
  assertThrows(() => errorBounds(solution, { points: 3 }), InputError, "from 16 to 1,000,000");
  assertThrows(() => errorBounds(solution, { point: 100 } as object), InputError, 'Did you mean "points"');
});
