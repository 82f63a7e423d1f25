import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import fc from "fast-check";
import { type Box, halves } from "../lib/expression/cells.ts";
import { gauss } from "../lib/numerics/gauss.ts";
import { BUILT_IN } from "../lib/pinn/equations.ts";
import { breakInTime } from "../lib/problem/features/breaks.ts";
import { finderFor } from "../lib/problem/features/curves.ts";
import { inspectorOf, unresolvedBy } from "../lib/problem/features/features.ts";
import { largestOf } from "../lib/problem/features/sites.ts";
import { axisForCurves } from "../lib/problem/features/subcells.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { parseQuantity } from "../lib/problem/read/quantity.ts";
import { readProblem } from "../lib/problem/read/read.ts";
import { interpolate } from "../lib/problem/tables/table.ts";

const COUNT = 11, SEEDED = { seed: 1, numRuns: 150 };

const between = (low: number, high: number) =>
  fc.noBias(fc.integer({ min: 0, max: 1e6 })).map((i) => low + (high - low) * i / 1e6);

function line(source: string, where: Problem["where"] = {}): Problem {
  return { domain: { x: [0, 1] }, where, equations: `u_xx = ${source}` };
}

function plane(source: string, more: Partial<Problem> = {}): Problem {
  return { domain: { x: [0, 1], y: [0, 1] }, equations: `u_xx + u_yy = ${source}`, ...more };
}

/** The patches at which the inspector stops, and the places of its breaks along each axis. */
function partition(problem: Problem, most: number = 200) {
  const model = readProblem(problem), inspect = inspectorOf(model, { tolerance: 1e-8 });
  const waiting = [model.box], boxes: Box[] = [], breaks = model.box.map(() => new Set<number>());
  for (const box of waiting) {
    assert(waiting.length < 2 * most, `too many patches for ${problem.equations}`);
    const axis = axisForCurves(finderFor(model, box), box);
    const cut = inspect(box, COUNT) ??
      (axis === undefined ? undefined : { axis, at: (box[axis][0] + box[axis][1]) / 2, kind: "curve" });
    if (!cut) boxes.push(box);
    else waiting.push(...halves(box, cut));
    if (cut?.kind === "break") breaks[cut.axis].add(cut.at);
  }
  return { boxes, breaks: breaks.map((places) => [...places].sort((a, b) => a - b)) };
}

/** The least distance from a Gauss point to `centre`. */
function nearest(boxes: readonly Box[], centre: readonly number[]): number {
  const along = ([low, high]: Box[number], x: number) =>
    Math.min(...gauss(COUNT).points.map((unit) => Math.abs(low + (high - low) * (1 + unit) / 2 - x)));
  return Math.min(...boxes.map((box) => Math.hypot(...centre.map((x, axis) => along(box[axis], x)))));
}

/** Bumps in z, all of which have fallen below half their height by |z| = 2. */
const BUMPS = [
  "exp(-z^2)",
  "1e3*sin(3*x) + 1e-3*exp(-z^2)",
  "1/(1 + z^2)",
  "u/(1 + z^2)",
  "u/cosh(z)^2",
  "z^2/(1 + z^2)",
  "9*x + tanh(5*(z + 1)) - u - tanh(5*(z - 1))",
  "u*(1 + x)*tanh(z + 1) - u*(1 + x)*tanh(z - 1)",
  "atan(z + 1) - atan(z - 1)",
  "1/(1 + exp(-3*(z + 1))) - 1/(1 + exp(-3*(z - 1)))",
  "u/(1 + exp(-3*(z + 1)))/(1 + exp(3*(z - 1)))",
  "u*(1 + tanh(z + 1))*(1 - tanh(z - 1))",
  "exp(-z^2)/x",
];

Deno.test("a bump of any shape, place and width is brought to a point", () => {
  const property = fc.property(fc.constantFrom(...BUMPS), between(0.01, 0.99), between(-9, -3), (bump, at, power) => {
    const width = 10 ** power;
    assert(nearest(partition(line(bump, { z: `(x - ${at})/${width}` })).boxes, [at]) < 2 * width);
  });
  fc.assert(property, SEEDED);
});

Deno.test("so is a spot in a plane, a tiny disc, a cone, and an expanded quadratic", () => {
  const spots = fc.constantFrom("exp(-r^2)", "sign(r - 1)", "max(x, 1 - r)", "1/(1 + r^2)");
  const property = fc.property(spots, between(0.1, 0.9), between(0.1, 0.9), between(-9, -3), (spot, a, b, power) => {
    const width = 10 ** power, where = { r: `sqrt((x - ${a})^2 + (y - ${b})^2)/${width}` };
    assert(nearest(partition(plane(spot, { where })).boxes, [a, b]) < 2 * width);
  });
  fc.assert(property, { ...SEEDED, numRuns: 10 });
  assert(nearest(partition(plane("exp(-(x^2 + y^2 - 0.6*x - 0.8*y + 0.25)/1e-10)")).boxes, [0.3, 0.4]) < 1e-5);
});

Deno.test("a step beside a face, a tail, and any piece of a thin ring are features", () => {
  const looks = (source: string, box: Box) => inspectorOf(readProblem(plane(source)), { tolerance: 1e-8 })(box, COUNT);
  assertEquals(looks("tanh((y - 0.999)/1e-5)", [[0, 1], [0, 1]]), { axis: 1, at: 0.5, kind: "feature" });
  assertEquals(looks("exp(-((x - 0.5003)/1e-4)^2)", [[0, 0.5], [0, 1]]), { axis: 0, at: 0.25, kind: "feature" });
  assertEquals(looks("exp(-((x - 0.5009)/1e-4)^2)", [[0, 0.5], [0, 1]]), undefined);
  const ring = "exp(-((sqrt(x^2 + y^2) - 0.7)/1e-9)^2)";
  assertEquals(looks(ring, [[0.25, 0.5], [0.5, 1]])?.kind, "feature");
  assertEquals(looks(ring, [[0, 0.25], [0, 0.5]]), undefined);
});

Deno.test("smooth data cause no cut in any patch", () => {
  const sources = fc.constantFrom(
    "sin(a*x)*cos(a*y)",
    "exp(a*x*(1 - x) - y)",
    "1/(1 + a*(x - y)^2)",
    "tanh(a*(x - 0.4)) - tanh(a*(y - 0.6))",
    "sqrt(1 + a*x*y)*log(2 + x)/(3 + sin(a*y))",
  );
  const side = fc.tuple(between(0, 1), between(-6, 0)).map(([at, power]) => {
    const width = 10 ** power;
    return [at * (1 - width), at * (1 - width) + width] as const;
  });
  const property = fc.property(sources, between(0.1, 6), side, side, (source, a, ...box) => {
    const model = readProblem(plane(source, { where: { a } }));
    assertEquals(inspectorOf(model, { tolerance: 1e-12 })(box, COUNT), undefined);
    assertEquals(unresolvedBy(model, box, 100), undefined);
  });
  fc.assert(property, SEEDED);
});

Deno.test("poles, removable singularities, harmless overflow and rounding noise cause no cut", () => {
  // deno-fmt-ignore
  const sources = [
    "u_x/x", "log(x)", "1/sin(pi*x)", "1/(x - 0.3137)^2", "tan(pi*x/2)", "sin(x)/x", "(1 - cos(x))/x^2",
    "x/(exp(x) - 1)", "1/(1 + exp((0.3137 - x)/1e-4))", "abs(x^2 - 0.6*x + 0.09)", "abs(1 - cos(x))", "sign(x - x)",
  ];
  for (const source of sources) assertEquals(partition(line(source)).boxes.length, 1, source);
  for (const source of ["1/(x - y)", "log(x^2 + y^2)", "atan(y/x)", "sign(x - y)", "abs(x^2 + y^2 - 0.3)"]) {
    assertEquals(partition(plane(source)).boxes.length, 1, source);
  }
});

Deno.test("a break at any place is cut exactly", () => {
  const forms = fc.constantFrom("sign(x - a)", "abs(a - x)", "max(x, a)", "sign(x*(1 + y) - a*(1 + y))");
  const property = fc.property(forms, between(0.001, 0.999), (source, at) => {
    const a = Number(at.toFixed(6));
    assertEquals(partition(plane(source, { where: { a } })).breaks, [[a], []]);
  });
  fc.assert(property, { ...SEEDED, numRuns: 40 });
  assertEquals(partition(line("mod(x, 0.3)")).breaks, [[0.3, 0.6, 0.9]]);
  assertEquals(partition(line("sign(x^3 - 0.9*x^2 + 0.27*x - 0.027)")).breaks[0].length, 1);
  const [roots] = partition(line("sign(sin(1000*x))"), 400).breaks;
  assertEquals(roots.length, 318);
  roots.forEach((root, i) => assertAlmostEquals(root, (i + 1) * Math.PI / 1000, 5e-16));
  const rectangle = partition(plane("sign(max(abs(x - 0.5)/0.25, abs(y - 0.5)/0.125) - 1)"));
  assertEquals(rectangle.breaks, [[0.25, 0.5, 0.75], [0.375, 0.5, 0.625]]);
});

Deno.test("conditions are looked at only where they hold", () => {
  const breaks = (more: Partial<Problem>) => partition(plane("0", more)).breaks;
  assertEquals(breaks({ boundary: { "y = 0": "u = sign(x + y - 0.3)" } }), [[0.3], []]);
  assertEquals(breaks({ boundary: { "y = 1 and x < 0.2": "u = sign(x - 0.5)", rest: "u = 0" } }), [[0.2], []]);
  assertEquals(breaks({ inside: { notch: "min(x - 0.123, 0.37 - y) < 0" } }), [[0.123], [0.37]]);
  const inside = { rim: "x^2 + y^2 < 1" };
  assertEquals(breaks({ inside, boundary: { "rim and y > 0.5": "u = 1", rest: "u = 0" } }), [[], [0.5]]);
  const disc = { domain: { x: [-1, 1], y: [-1, 1] }, inside } as const;
  assertEquals(breaks({ ...disc, boundary: { "rim and y > 0": "u = 1", rest: "u = 0" } }), [[], [0]]);
  const spot = (a: number) => ({ inside, boundary: { rim: `u = exp(-((x - ${a})^2 + (y - 0.8)^2)/1e-10)` } });
  assert(nearest(partition(plane("0", spot(0.6))).boxes, [0.6, 0.8]) < 1e-4);
  assertEquals(partition(plane("0", spot(0.5))).boxes.length, 1);
  assertEquals(partition(plane("exp(-((x - 0.9)^2 + (y - 0.9)^2)/1e-10)", { inside })).boxes.length, 1);

  const rod = readProblem({ domain: { x: [0, 1], t: [0, 2] }, equations: "u_t = u_xx", initial: "u = abs(x - 0.3)" });
  const inspect = inspectorOf(rod, { tolerance: 1e-8 });
  assertEquals([inspect([[0, 1], [0, 1]], COUNT)?.at, inspect([[0, 1], [1, 2]], COUNT)], [0.3, undefined]);
});

Deno.test("a thin layer of a source along a curved wall is a feature, and a smooth source there is none", () => {
  const inside = { rim: "x^2 + y^2 < 0.9" };
  const inspect = (source: string) => inspectorOf(readProblem(plane(source, { inside })), { tolerance: 1e-8 });
  assertEquals(inspect("exp((x^2 + y^2 - 0.9)/1e-6)")([[0.5, 1], [0.5, 1]], COUNT)?.kind, "feature");
  const smooth = inspect("exp(3*x*y)/(1 + x^2) + sin(5*y)");
  for (let i = 0; i < 64; i++) {
    const [x, y] = [i % 8, i >> 3].map((k) => [k / 8, (k + 1) / 8] as const);
    assertEquals(smooth([x, y], COUNT), undefined);
  }
});

Deno.test("breaks in time come in order, from equations, conditions and places", () => {
  const model = readProblem({
    domain: { x: [0, 1], t: [0, 10] },
    equations: "u_t = u_xx + sign(sin(t)) + sign(x - t)",
    boundary: { "x = 0 and t < 6": "u = 1", "x = 1": "u = abs(x + t - 3)", rest: "u = 0" },
  });
  const found = [0];
  for (let next; (next = breakInTime(model, [found.at(-1)!, 10])) !== undefined;) found.push(next);
  assertEquals(found.length, 6);
  [0, 2, Math.PI, 6, 2 * Math.PI, 3 * Math.PI].forEach((time, i) => assertAlmostEquals(found[i], time, 4e-15));
});

function table(count: number, f: (x: number, row: number) => number): Problem["where"] {
  const rows = Array.from({ length: count + 1 }, (_, row) => ({ x: row / count, f: f(row / count, row) }));
  return { f: { table: rows, interpolation: count > 4 ? "spline" : "linear" } };
}

Deno.test("a small spike in a table or a function is found, and smooth ones cause no cut", () => {
  const spiked = table(5000, (x, row) => Math.sin(3 * x) + (row === 1571 ? 1e-3 : 0));
  assert(nearest(partition(line("f", spiked)).boxes, [1571 / 5000]) < 1e-3);
  assertEquals(partition(line("f", table(1000, (x) => Math.sin(3 * x)))).boxes.length, 1);
  assertEquals(partition(line("f", table(4, (x) => Math.sin(9 * x)))).breaks, [[0.25, 0.5, 0.75]]);
  const bumped = (height: number): Problem["where"] => ({
    f: ({ x, y }) => Math.sin(3 * x) * y + height * Math.exp(-((x - 0.31) ** 2 + (y - 0.57) ** 2) / 0.002 ** 2),
  });
  assert(nearest(partition(plane("f", { where: bumped(1e-3) })).boxes, [0.31, 0.57]) < 0.005);
  assertEquals(partition(plane("f", { where: bumped(0) })).boxes.length, 1);
});

Deno.test("a table's enclosure holds its values and slopes", () => {
  const x = Array.from({ length: 40 }, (_, i) => (i / 39) ** 2);
  const given = interpolate({
    name: "f",
    over: ["x"],
    interpolation: "spline",
    x,
    y: x.map((_, i) => Math.sin(i * i)),
  });
  const places = fc.array(between(0, 1), { minLength: 3, maxLength: 3 });
  const property = fc.property(places, fc.constantFrom("", "x", "xx", "xxx"), (three, by) => {
    const [a, at, b] = three.toSorted((p, q) => p - q), [low, high] = given.enclose!([[a, b]], by);
    const value = given.value([at], by), slack = 1e-9 * Math.abs(value);
    assert(low - slack <= value && value <= high + slack);
  });
  fc.assert(property, SEEDED);
});

Deno.test("the largest value includes narrow peaks, and not poles", () => {
  const model = readProblem(plane("0")), largest = (text: string) => largestOf(parseQuantity(model, text), model);
  const peak = largest("sin(x) - 1e6*exp(-((x - 0.31)^2 + (y - 0.57)^2)/1e-16)");
  assert(peak > 4e5 && peak <= 1e6);
  assert(largest("1/x") < 1e3 && largest("log(x^2 + y^2)") < 20);
  assertEquals(largest("-3"), 3);
});

Deno.test("one network is told of flux jumps and narrow features, and of nothing in the built-in problems", () => {
  const kindOf = (problem: Problem, box?: Box) => {
    const model = readProblem(problem);
    return unresolvedBy(model, box ?? model.box, 100)?.kind;
  };
  for (const family of BUILT_IN.values()) assertEquals(kindOf(family()), undefined);
  const layered = { ...line("0", { q: "(2 + sign(x - 0.5))*u_x" }), equations: "q_x = 1" };
  assertEquals([kindOf(layered), kindOf(layered, [[0, 0.5]])], ["flux-jump", undefined]);
  assertEquals(kindOf(plane("100*x + exp(-((x - 0.31)^2 + (y - 0.57)^2)/0.002^2)")), "feature");
  const domain = { v: [0, 1], w: [0, 1], x: [0, 1], y: [0, 1], z: [0, 1] } as const;
  const r2 = Object.keys(domain).map((name) => `(${name} - 0.4)^2`).join(" + ");
  assertEquals([10, 1e5].map((a) => kindOf(plane(`exp(-${a}*(${r2}))`, { domain }))), [undefined, "feature"]);
});
