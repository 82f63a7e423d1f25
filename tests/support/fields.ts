// @ts-nocheck: these tests carry no type annotations.
/** The relative l2 distance of a solution's field from a function of x and t, on a grid of cell centres. */
export function distance(solution, exact, { field = "u", x = [0, 1], t = [0, 1], size = 41 } = {}) {
  const at = ([low, high], i) => low + (high - low) * (i + 0.5) / size;
  const all = Array.from({ length: size * size }, (_, i) => ({ x: at(x, i % size), t: at(t, Math.floor(i / size)) }));
  const points = Object.fromEntries(solution.report.coordinates.map((name) => [name, all.map((point) => point[name])]));
  const values = solution.evaluate(field, points), truth = all.map(exact);
  return Math.hypot(...truth.map((value, i) => values[i] - value)) / Math.hypot(...truth);
}

export const ROD = {
  domain: { x: [0, 1], t: [0, 1] },
  equations: "u_t = 0.1*u_xx",
  initial: "u = sin(pi*x)",
  boundary: { all: "u = 0" },
};

export const cooling = ({ x, t }) => Math.sin(Math.PI * x) * Math.exp(-0.1 * Math.PI ** 2 * t);

export const SPRING = { domain: { t: [0, 30] }, equations: "u_tt = -u", initial: ["u = 1", "u_t = 0"] };
