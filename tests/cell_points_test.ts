import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import fc from "fast-check";
import { type Box, halves } from "../lib/expression/cells.ts";
import { boundaryIn, pointsIn } from "../lib/geometry/quadrature/points.ts";
import type { Quadrature } from "../lib/geometry/quadrature/rule.ts";
import { gauss } from "../lib/numerics/gauss.ts";
import { type Random, seededRandom } from "../lib/numerics/random.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { readProblem } from "../lib/problem/read/read.ts";

const { PI, SQRT2, abs, cos, exp, hypot, sin } = Math;
const COUNT = 14, EXACT = { exact: true };

/** A region in a cube with the given axes. `t` runs over [0, 1]. */
function region(axes: string, inside: Problem["inside"] = {}, places = ["all"], more: Partial<Problem> = {}) {
  const domain = Object.fromEntries([...axes].map((name) => [name, name === "t" ? [0, 1] : [-1, 1]]));
  const boundary = Object.fromEntries(places.map((place) => [place, "u = 0"]));
  return readProblem({ domain, inside, boundary, equations: "u = 0", ...more });
}
type Region = ReturnType<typeof region>;
type Integrand = (point: number[], normal: number[]) => number;

const sum = (values: Iterable<number>) => [...values].reduce((a, b) => a + b, 0);
const widths = (box: Box) => box.map(([low, high]) => high - low);
const measure = (box: Box) => widths(box).reduce((product, width) => product * (width || 1), 1);
const row = (columns: Float64Array[], i: number) => columns.map((column) => column[i]);
const held = (rule: ReturnType<typeof pointsIn>) => rule === "all" ? 1 : sum(rule?.shares ?? []);
const boxOf = (...ends: number[]): Box => ends.flatMap((low, i) => i % 2 ? [] : [[low, ends[i + 1]] as const]);

function tensor(box: Box): Quadrature {
  let nodes = [{ point: [] as number[], share: 1 }];
  for (const [low, high] of box) {
    const { points, weights } = gauss(high > low ? COUNT : 1);
    nodes = nodes.flatMap(({ point, share }) =>
      [...points].map((x, i) => ({ point: [...point, low + (high - low) * (1 + x) / 2], share: share * weights[i] }))
    );
  }
  const columns = box.map((_, axis) => Float64Array.from(nodes, ({ point }) => point[axis]));
  return { columns, shares: Float64Array.from(nodes, ({ share }) => share) };
}

function overRegion(model: Region, boxes: Box[], f: Integrand, options = EXACT) {
  return sum(boxes.map((box) => {
    const found = pointsIn(model, box, COUNT, options), rule = found === "all" ? tensor(box) : found;
    assert(!rule || rule.shares.every((share) => share > 0));
    return rule ? measure(box) * sum(rule.shares.map((share, i) => share * f(row(rule.columns, i), []))) : 0;
  }));
}

/** The integral over the boundary, for each entry of `boundary`. */
function overBoundary(model: Region, boxes: Box[], f: Integrand = () => 1, options = EXACT) {
  const totals = model.boundary.map(() => 0);
  for (const box of boxes) {
    for (const { conditions, face, points } of boundaryIn(model, box, COUNT, options)) {
      const at = face && box[face.axis][face.side], w = widths(box);
      const rule = points === "all" ? tensor(box.with(face!.axis, [at!, at!])) : points;
      rule.shares.forEach((share, i) => {
        const normal = points === "all"
          ? w.map((_, j) => j === face!.axis ? 2 * face!.side - 1 : 0)
          : row(points.normals, i);
        const area = share * measure(box) / hypot(...normal.map((n, j) => n * w[j]));
        totals[model.boundary.findIndex((entry) => entry.conditions === conditions)] += area *
          f(row(rule.columns, i), normal);
      });
    }
  }
  return totals;
}

/** Cuts in the middle, where walls and tangents often lie, or anywhere. */
function partition(box: Box, cuts: number, random: Random) {
  const boxes = [box];
  while (boxes.length <= cuts) {
    const [box] = boxes.splice(Math.floor(random() * boxes.length), 1), axis = Math.floor(random() * box.length);
    const [low, high] = box[axis], share = random() < 0.75 ? 0.5 : 0.1 + 0.8 * random();
    boxes.push(...halves(box, { axis, at: low + share * (high - low) }));
  }
  return boxes;
}

function assertClose(actual: number[], expected: number[], tolerance: number, label = "") {
  assertEquals(actual.length, expected.length);
  actual.forEach((value, i) => assertAlmostEquals(value, expected[i], tolerance, `${label}[${i}]`));
}

const hole = (x: number, y: number, r: number) => `(x - (${x}))^2 + (y - (${y}))^2 > ${r}^2`;
const DISC = "x^2 + y^2 < 1";
const FOUR_HOLES = { holes: "(abs(x) - 0.6)^2 + (abs(y) - 0.6)^2 > 0.04" };
const SCREEN = { a: hole(0.5, 0.5, 0.2), b: hole(0.4, -0.4, 0.4), c: hole(-0.2, -0.7, 0.1), d: hole(-0.6, 0.5, 0.3) };
const CHANNEL: Partial<Problem> = { domain: { x: [0, 2.2], y: [0, 0.41] } };

/** Each with its area, and the length of each place. */
const SHAPES: Record<string, [Region, number, number[]]> = {
  "mixed disc": [region("xy", { rim: DISC }, ["rim and y > 0", "rim and y < 0"]), PI, [PI, PI]],
  "shared rest": [
    region("xy", { rim: DISC }, ["rim and y > 0.5", "rest and x < 0", "rest"]),
    PI,
    [2, 2, 2].map((k) => k * PI / 3),
  ],
  "annulus": [region("xy", { ring: "0.25 < x^2 + y^2 < 1" }), 0.75 * PI, [3 * PI]],
  "thin ring": [region("xy", { ring: "abs(sqrt(x^2 + y^2) - 0.7) < 1e-4" }), 2.8e-4 * PI, [2.8 * PI]],
  "l-shape": [region("xy", { notch: "min(x, -y) < 0" }, ["notch", "rest", "x = 1"]), 3, [2, 5, 1]],
  "triangle": [region("xy", { a: "y > -1", b: "y < 3*x + 0.5", c: "x + y < 0" }, ["a", "b", "c"]), 27 / 32, [
    1.5,
    0.375 * 10 ** 0.5,
    1.125 * SQRT2,
  ]],
  "diamond": [region("xy", { edge: "abs(x) + abs(y) < 1" }), 2, [4 * SQRT2]],
  "four holes": [region("xy", FOUR_HOLES, ["holes", "rest"]), 4 - 0.16 * PI, [1.6 * PI, 8]],
  "screen": [region("xy", SCREEN, [..."abcd", "rest"]), 4 - 0.3 * PI, [0.4 * PI, 0.8 * PI, 0.2 * PI, 0.6 * PI, 8]],
  "cylinder": [region("xy", { post: hole(0.2, 0.2, 0.05) }, ["x = 0", "rest"], CHANNEL), 0.902 - 0.0025 * PI, [
    0.41,
    4.81 + 0.1 * PI,
  ]],
  "pinhole": [region("xy", { pin: hole(0.3, 0.1, 1e-4) }, ["pin", "rest"]), 4 - 1e-8 * PI, [2e-4 * PI, 8]],
  "joined discs": [region("xy", { edge: "min((x - 0.25)^2, (x + 0.25)^2) + y^2 < 0.25" }), PI / 3 + 3 ** 0.5 / 8, [
    4 * PI / 3,
  ]],
  "joined squares": [
    region("xy", { edge: "min(max(abs(x - 0.25), abs(y)), max(abs(x + 0.25), abs(y))) < 0.25" }),
    0.5,
    [3],
  ],
  "touching holes": [region("xy", { a: hole(0.5, 0, 0.5), b: hole(-0.5, 0, 0.5) }), 4 - PI / 2, [8 + 2 * PI]],
  "one wall twice": [
    region("xy", { a: "x^2 + y^2 < 0.25", b: "1e9*exp(x)*(x^2 + y^2) < 0.25e9*exp(x)" }, ["a", "b"]),
    PI / 4,
    [PI, PI],
  ],
  "periodic holes": [
    region("xy", { holes: "(mod(x + 0.5, 1) - 0.5)^2 + y^2 > 0.09" }, ["all"], { periodic: "x" }),
    4 - 0.18 * PI,
    [4 + 1.2 * PI],
  ],
  "step": [region("xy", { top: "y < sign(x)/2" }, ["top", "rest and x > -0.3", "rest"]), 2, [3, 2.8, 1.2]],
  "disguised plane": [region("xy", { side: "x + x*y^2 < 0" }, ["side", "rest"]), 2, [2, 4]],
};

Deno.test("property: any partition gives the area, the length of each place, and the divergence theorem", () => {
  const flux: Integrand = ([x, y], [nx, ny]) => exp(x) * sin(y + 1) * nx + x * y ** 3 * ny;
  const divergence: Integrand = ([x, y]) => exp(x) * sin(y + 1) + 3 * x * y * y;

  for (const [name, [model, area, lengths]] of Object.entries(SHAPES)) {
    fc.assert(
      fc.property(fc.noBias(fc.nat()), fc.nat(24), (seed, cuts) => {
        const boxes = partition(model.box, cuts, seededRandom(seed));
        assertClose([overRegion(model, boxes, () => 1), ...overBoundary(model, boxes)], [area, ...lengths], 1e-9, name);
        const lean = { exact: false };
        assertClose(
          [overRegion(model, boxes, () => 1, lean), ...overBoundary(model, boxes, () => 1, lean)],
          [area, ...lengths],
          1e-3,
          name,
        );
        if (["one wall twice", "periodic holes"].includes(name)) return;
        assertAlmostEquals(sum(overBoundary(model, boxes, flux)), overRegion(model, boxes, divergence), 1e-9, name);
      }),
      { seed: 1, numRuns: 3 },
    );
  }
});

Deno.test("property: unions and intersections of discs and half planes obey the divergence theorem", () => {
  // Round numbers make walls touch, coincide, and pass through each other's corners.
  const k = fc.integer({ min: -4, max: 4 }).map((k) => `(${k / 4})`);
  const shape = fc.oneof(
    fc.tuple(k, k, k, fc.constantFrom("", "-")).map(([x, y, r, sign]) =>
      `${sign}((x - ${x})^2 + (y - ${y})^2 - ${r}^2)`
    ),
    fc.tuple(k, k, k).map(([a, b, c]) => `${a}*x + ${b}*y + ${c}`),
    fc.tuple(k, k, k).map(([x, y, r]) => `max(abs(x - ${x}), abs(y - ${y})) - abs(${r})`),
  );
  const union = fc.array(shape, { minLength: 1, maxLength: 2 }).map((list) => `min(1, ${list.join(", ")}) < 0`);
  fc.assert(
    fc.property(union, union, fc.noBias(fc.nat()), fc.nat(12), (a, b, seed, cuts) => {
      const model = region("xy", { a, b }), boxes = partition(model.box, cuts, seededRandom(seed));
      const [flux] = overBoundary(model, boxes, ([x, y], [nx, ny]) => exp(x) * nx + x * y * ny);
      assertAlmostEquals(flux, overRegion(model, boxes, ([x]) => exp(x) + x), 1e-6);
      assertClose(overBoundary(model, boxes), overBoundary(model, [model.box]), 1e-6);
    }),
    { seed: 3, numRuns: 40 },
  );
});

Deno.test("a box that a wall only borders or touches is whole or empty, and the wall is the inner box's", () => {
  const [ell] = SHAPES["l-shape"], [inner, notch] = [boxOf(-1, 0, -1, 0), boxOf(0, 1, -1, 0)];
  assertEquals([inner, notch, boxOf(-1, 0, 0, 1)].map((box) => pointsIn(ell, box, COUNT)), ["all", undefined, "all"]);
  assertEquals(boundaryIn(ell, notch, COUNT), []);
  const parts = boundaryIn(ell, inner, COUNT).filter(({ conditions }) => conditions === ell.boundary[0].conditions);
  assertEquals(parts.map(({ face, points }) => [face, points]), [[{ axis: 0, side: 1 }, "all"]]);
  const pierced = region("xy", { post: hole(0, 0, 0.5) }, ["post"]), beside = boxOf(0.5, 1, -0.25, 0.25);
  assertEquals([pointsIn(pierced, beside, COUNT), boundaryIn(pierced, beside, COUNT)], ["all", []]);
});

Deno.test("a face is split where both ends of a hole fall on halving points", () => {
  const model = region("xy", { bite: hole(-0.25, 1, 0.25) }, ["bite", "y = 1"]);
  assertClose(overBoundary(model, [model.box]), [PI / 4, 1.5], 1e-12);
});

Deno.test("a flat box is held where the region lies on both sides of it, or on a face of the domain", () => {
  const [ell] = SHAPES["l-shape"], share = (...ends: number[]) => held(pointsIn(ell, boxOf(...ends), COUNT));
  assertClose([share(0, 0, -1, 0), share(0, 0, 0, 1), share(0, 0, -1, 1), share(1, 1, -1, 1)], [0, 1, 0.5, 0.5], 1e-15);
  assertEquals(pointsIn(SHAPES.triangle[0], boxOf(0, 1, -1, -1), COUNT), "all");
  const disc = region("xyt", { rim: DISC }), slice = pointsIn(disc, boxOf(0, 1, 0, 1, 0.3, 0.3), COUNT) as Quadrature;
  assert(slice.columns[2].every((t) => t === 0.3));
  assertAlmostEquals(held(slice), PI / 4, 1e-8);
  assertAlmostEquals(held(pointsIn(disc, boxOf(0.6, 0.6, -1, 1, 0, 1), COUNT)), 0.8, 1e-14);
  assertEquals(pointsIn(disc, boxOf(1, 1, -1, 1, 0, 1), COUNT), undefined);
});

Deno.test("places may switch and move in time, and a line has ends", () => {
  const rod = region("xt", { gap: "x^2 > 0.09" }, ["x = 1 and t < 0.3", "gap and sin(10*t) > 0", "rest"]);
  const plate = region("xyt", {}, ["y = 1 and abs(x - t/2) < 0.1", "rest"]);
  const disc = region("xyt", { rim: DISC }, ["rim and x*cos(t) + y*sin(t) > 0.5", "rest"]);
  for (const cuts of [0, 6]) {
    const boxes = (model: Region) => partition(model.box, cuts, seededRandom(2));
    assertClose(overBoundary(rod, boxes(rod)), [0.3, 0.4 * PI, 3.7 - 0.4 * PI], 1e-12);
    assertAlmostEquals(overRegion(rod, boxes(rod), ([, t]) => t), 0.7, 1e-13);
    assertClose(overBoundary(plate, boxes(plate)), [0.2, 7.8], 1e-12);
    assertClose(overBoundary(disc, boxes(disc)), [2 * PI / 3, 4 * PI / 3], 1e-9);
  }
  const ode = region("t", {}, []);
  assertEquals([pointsIn(ode, ode.box, COUNT), boundaryIn(ode, ode.box, COUNT)], ["all", []]);
});

Deno.test("solids have their volumes, areas and moments", () => {
  const ball = region("xyz", { skin: "x^2 + y^2 + z^2 < 1" }, ["skin and z > 0.3", "rest"]);
  const boxes = partition(ball.box, 5, seededRandom(3));
  assertAlmostEquals(overRegion(ball, boxes, ([x]) => x * x), 4 * PI / 15, 1e-9);
  assertClose(overBoundary(ball, boxes), [1.4 * PI, 2.6 * PI], 1e-8);
  assertAlmostEquals(sum(overBoundary(ball, boxes, ([x], [nx]) => x * nx)), 4 * PI / 3, 1e-8);
  const log = region("xyz", { bark: "x^2 + y^2 < 0.64", ends: "abs(z + 0.2*x) < 0.5" }, ["bark", "ends"]);
  assertClose(overBoundary(log, [log.box]), [1.6 * PI, 1.28 * PI * 1.04 ** 0.5], 1e-9);
  assert((pointsIn(ball, ball.box, 8) as Quadrature).shares.length <= 3 * 8 ** 3);
});

Deno.test("a box a billionth of the domain wide is cut as a straight line would cut it", () => {
  const [disc] = SHAPES["mixed disc"], h = 1e-9;
  for (const angle of [0.3, 2, 4.4]) {
    const [x, y] = [cos(angle), sin(angle)], box = boxOf(x - h, x + h, y - h, y + h);
    assertAlmostEquals(held(pointsIn(disc, box, COUNT)), 0.5, 1e-6);
    assertAlmostEquals(sum(overBoundary(disc, [box])) / (2 * h), 1 / Math.max(abs(x), abs(y)), 1e-6);
  }
  for (let h = 0.5; h > 1e-9; h /= 3) {
    assertClose(overBoundary(disc, [boxOf(1 - h, 1, 0, h)]).map((arc) => arc / Math.asin(h)), [1, 0], 1e-6, `${h}`);
    assertClose(overBoundary(SHAPES["l-shape"][0], [boxOf(-h, h, -h, h)]).map((side) => side / h), [2, 0, 0], 1e-6);
  }
});

Deno.test("rippled, polar, tabulated and computed walls are followed", () => {
  const areaOf = (model: Region) => overRegion(model, [model.box], () => 1);
  assertAlmostEquals(areaOf(region("xy", { top: "y < cos(90*x)/500" })), 2 + sin(90) / 22500, 1e-10);
  assertAlmostEquals(areaOf(region("xy", { rim: "sqrt(x^2 + y^2) < 0.6 + 0.2*cos(4*atan(y/x))" })), 0.38 * PI, 1e-9);
  assertAlmostEquals(areaOf(region("xy", { dome: "0 < y < sqrt(1 - x^2)" })), PI / 2, 1e-9);
  // The table has no value outside the domain.
  const table = [-1, -0.5, 0, 0.5, 1].map((x) => ({ x, h: x / 2 + 0.1 }));
  assertAlmostEquals(areaOf(region("xy", { top: "y < h" }, ["all"], { where: { h: { table } } })), 2.2, 1e-10);
  const h = ({ x, y }: Record<string, number>) => (assert(abs(x) <= 1 && abs(y) <= 1), x * x + y * y);
  const square = region("xy", {}, ["all and h < 1.25", "rest"], { where: { h } });
  assertClose(overBoundary(square, [square.box]), [4, 4], 1e-9);
});

Deno.test("property: few points are spent, and yet no polynomial hides between them", () => {
  const DEGREE = COUNT - 3;
  fc.assert(
    fc.property(fc.constantFrom(...Object.keys(SHAPES)), fc.noBias(fc.nat()), fc.nat(6), (name, seed, cuts) => {
      const [model] = SHAPES[name], random = seededRandom(seed);
      for (const box of partition(model.box, cuts, random)) {
        const rule = pointsIn(model, box, COUNT);
        if (rule === "all" || !rule) continue;
        assert(rule.shares.length >= COUNT ** 2 / 2 && rule.shares.length <= 3 * COUNT ** 2, `${rule.shares.length}`);
        // A power of a paraboloid is a narrow bump, here round a point of the region.
        const { columns } = pointsIn(model, box, COUNT, EXACT) as Quadrature, w = widths(box);
        const centre = row(columns, Math.floor(random() * columns[0].length));
        const bump: Integrand = (p) => (1 - hypot(...p.map((x, j) => (x - centre[j]) / w[j])) ** 2 / 2) ** DEGREE;
        assertAlmostEquals(overRegion(model, [box], bump, { exact: false }) / overRegion(model, [box], bump), 1, 0.02);
      }
    }),
    { seed: 2, numRuns: 20 },
  );
  const sizes = ([model]: typeof SHAPES[string]) =>
    boundaryIn(model, model.box, COUNT).flatMap(({ points }) => points === "all" ? [] : [points.shares.length]);
  assert([...sizes(SHAPES.screen), ...sizes(SHAPES.pinhole)].every((size) => size >= 2.5 * COUNT && size <= 6 * COUNT));
  assert(sizes(SHAPES["mixed disc"]).every((size) => size >= COUNT && size <= 4 * COUNT));
});
