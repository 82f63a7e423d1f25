/** Polygons for tests, and what is known of them in closed form. */
import fc from "fast-check";

export type Corner = [number, number];

export const edgesOf = (corners: readonly Corner[]): [Corner, Corner][] =>
  corners.map((corner, i) => [corner, corners[(i + 1) % corners.length]]);

export const lengthOf = ([a, b]: [Corner, Corner]): number => Math.hypot(b[0] - a[0], b[1] - a[1]);

export const perimeterOf = (corners: readonly Corner[]): number =>
  edgesOf(corners).reduce((sum, edge) => sum + lengthOf(edge), 0);

/** The integrals of 1 and of x² over a polygon, by Green's theorem. */
export function momentsOf(corners: readonly Corner[]): [number, number] {
  let area = 0, second = 0;
  for (const [[x0, y0], [x1, y1]] of edgesOf(corners)) {
    const cross = x0 * y1 - x1 * y0;
    area += cross / 2;
    second += cross * (x0 * x0 + x0 * x1 + x1 * x1) / 12;
  }
  return [Math.abs(area), Math.abs(second)];
}

const turn = (a: Corner, b: Corner, c: Corner) =>
  Math.sign((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]));
const liesOn = (p: Corner, [a, b]: [Corner, Corner]) =>
  turn(a, b, p) === 0 && (p[0] - a[0]) * (p[0] - b[0]) + (p[1] - a[1]) * (p[1] - b[1]) <= 0;

function crossingIn(corners: readonly Corner[]): [number, number] | undefined {
  const edges = edgesOf(corners);
  for (const [i, [a, b]] of edges.entries()) {
    const j = edges.findIndex(([c, d]) => turn(a, b, c) * turn(a, b, d) < 0 && turn(c, d, a) * turn(c, d, b) < 0);
    if (j >= 0) return [i, j];
  }
}

/** Exact for distinct corners that are small multiples of a power of two. */
export function isSimple(corners: readonly Corner[]): boolean {
  const touches = edgesOf(corners).some((edge) => corners.some((p) => !edge.includes(p) && liesOn(p, edge)));
  return !touches && !crossingIn(corners);
}

/** Reverses the run between two edges that cross, which shortens the outline, until none do. */
function untangled(corners: Corner[]): Corner[] {
  for (let pair = crossingIn(corners); pair; pair = crossingIn(corners)) {
    const [i, j] = pair;
    corners = [...corners.slice(0, i + 1), ...corners.slice(i + 1, j + 1).reverse(), ...corners.slice(j + 1)];
  }
  return corners;
}

/** Distinct points of a lattice in the unit square, in any order. */
export function latticePoints(steps: number, maxLength: number): fc.Arbitrary<Corner[]> {
  const step = fc.noBias(fc.integer({ min: 0, max: steps })).map((i) => i / steps);
  return fc.uniqueArray(fc.tuple(step, step), { minLength: 3, maxLength, size: "max", selector: String });
}

/** Simple polygons in the unit square. On the coarse lattice, edges lie on faces and cuts, and in line with others. */
export function simplePolygons(maxLength: number): fc.Arbitrary<Corner[]> {
  return fc.oneof(
    latticePoints(4, Math.min(maxLength, 9)),
    latticePoints(8, maxLength),
    latticePoints(2 ** 20, maxLength),
  )
    .map(untangled).filter(isSimple);
}

/** NACA 0012 with a sharp trailing edge and a chord of 1, from that edge over the top. */
export function aerofoil(count: number): Corner[] {
  return Array.from({ length: count }, (_, i): Corner => {
    const x = (1 + Math.cos(2 * Math.PI * i / count)) / 2;
    const half = 0.6 * (0.2969 * Math.sqrt(x) - 0.126 * x - 0.3516 * x ** 2 + 0.2843 * x ** 3 - 0.1036 * x ** 4);
    return [x, 2 * i < count ? half : -half];
  });
}
