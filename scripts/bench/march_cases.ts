/** The problems with time in a plane and in a solid, their closed forms, and the points at which solvers are judged. */
import { ARITHMETIC } from "../../lib/expression/operations.ts";
import { seededRandom } from "../../lib/numerics/random.ts";
import { regulaFalsi } from "../../lib/numerics/roots.ts";
import type { Problem } from "../../mod.ts";

type Point = Readonly<Record<"x" | "y" | "z" | "t", number>>;

export interface MarchCase {
  readonly name: string;
  readonly problem: Problem;
  readonly truth: (point: Point) => number;
}

const { PI, cos, exp, sin, sqrt } = Math;
const erfc = (z: number): number => ARITHMETIC.erfc(z, z);

export const BLOB: MarchCase = {
  name: "rotating blob",
  problem: {
    domain: { x: [-1, 1], y: [-1, 1], t: [0, 2 * PI] },
    equations: "u_t - y*u_x + x*u_y = 1e-4*laplace(u)",
    initial: "u = exp(-((x - 0.4)^2 + y^2)/0.02)",
    boundary: { all: "u = 0" },
  },
  truth({ x, y, t }): number {
    const spread = 0.02 + 4e-4 * t;
    return 0.02 / spread * exp(-((x - 0.4 * cos(t)) ** 2 + (y - 0.4 * sin(t)) ** 2) / spread);
  },
};

/** A slab of thickness 1 whose faces are held at 0, by its images. */
function quenchedSlab(x: number, t: number): number {
  let left = 1;
  for (let n = 0; n < 8; n++) left -= (-1) ** n * (erfc((n + x) / sqrt(4 * t)) + erfc((n + 1 - x) / sqrt(4 * t)));
  return left;
}

export const SQUARE: MarchCase = {
  name: "quenched square",
  problem: {
    domain: { x: [0, 1], y: [0, 1], t: [0, 0.2] },
    equations: "u_t = laplace(u)",
    initial: "u = 1",
    boundary: { all: "u = 0" },
  },
  truth: ({ x, y, t }) => quenchedSlab(x, t) * quenchedSlab(y, t),
};

const CLAY = { k: 0.8, capacity: 1900 * 840, h: 25 } as const;

/** A slab that loses heat through both faces, by its modes. */
function cooledSlab(thickness: number): (x: number, t: number) => number {
  const half = thickness / 2, biot = CLAY.h * half / CLAY.k;
  const roots = Array.from(
    { length: 200 },
    (_, n) => regulaFalsi((z) => z * sin(z) - biot * cos(z), [n * PI, (n + 0.5) * PI], 1e-14),
  );
  return (x, t) =>
    roots.reduce((sum, z) => {
      const decay = exp(-z * z * CLAY.k / CLAY.capacity * t / half ** 2);
      return sum + 4 * sin(z) / (2 * z + sin(2 * z)) * cos(z * (x / half - 1)) * decay;
    }, 0);
}

const [ALONG, ACROSS, UP] = [0.2, 0.1, 0.06].map(cooledSlab);

export const BRICK: MarchCase = {
  name: "brick",
  problem: {
    domain: { x: [0, 0.2], y: [0, 0.1], z: [0, 0.06], t: [0, 3600] },
    where: CLAY,
    equations: "capacity*u_t = k*laplace(u)",
    initial: "u = 200",
    boundary: { all: "-k*u_n = h*(u - 20)" },
  },
  truth: ({ x, y, z, t }) => 20 + 180 * ALONG(x, t) * ACROSS(y, t) * UP(z, t),
};

/** Points scattered over all of space and time, with the truth there. */
export function sampleOf(
  { problem: { domain }, truth }: MarchCase,
  count = 20_000,
): { points: Record<string, Float64Array>; truth: Float64Array } {
  const random = seededRandom(1);
  const points = Object.fromEntries(
    Object.entries(domain).map(([name, ends]) => {
      const [low, high] = ends.map(Number);
      return [name, Float64Array.from({ length: count }, () => low + (high - low) * random())];
    }),
  );
  const { x, y, z, t } = points;
  return { points, truth: x.map((_, p) => truth({ x: x[p], y: y[p], z: z?.[p] ?? 0, t: t[p] })) };
}
