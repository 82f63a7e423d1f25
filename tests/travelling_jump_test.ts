/** Jumps that travel, whose error is partly too fine for the estimate's patches, and fields that start at rest. */
import { assert } from "@std/assert";
import { type Problem, type Solution, solve } from "../mod.ts";
import { slowTest } from "./support/slow.ts";

const step = (argument: string): string => `(1 + sign(${argument}))/2`;

/** The relative error of u, on far more points than the report takes: all of it lies in a thin strip. */
function errorOf(solution: Solution, exact: string, end: number): number {
  const spread = (ratio: number, length: number): Float64Array =>
    Float64Array.from({ length: 40_000 }, (_, p) => length * ((0.5 + p * ratio) % 1));
  const points = { x: spread(0.7548776662466927, 1), t: spread(0.5698402909980532, end) };
  const [gap, size] = [`u - (${exact})`, exact].map((text) =>
    solution.evaluate(text, points).reduce((sum, value) => sum + value * value, 0)
  );
  return Math.sqrt(gap / size);
}

type Case = Omit<Problem, "domain" | "exact"> & { end: number; tolerance: number; exact: string };

const CASES: Record<string, Case> = {
  "a step in the initial values": {
    ...{ end: 0.5, tolerance: 0.07, equations: "u_t + u_x = 0" },
    ...{ initial: `u = ${step("0.3 - x")}`, boundary: { "x = 0": "u = 1" }, exact: step("0.3 + t - x") },
  },
  "a square pulse in a ring": {
    ...{ end: 0.4, tolerance: 0.1, equations: "u_t - 0.7*u_x = 0", periodic: ["x"] },
    ...{ initial: `u = ${step("0.25 - abs(x - 0.4)")}`, exact: step("0.25 - abs(mod(x + 0.7*t, 1) - 0.4)") },
  },
  "a small step that flows in after a rest": {
    ...{ end: 0.8, tolerance: 0.1, equations: "u_t + u_x = 0", initial: "u = 0" },
    ...{ boundary: { "x = 0": `u = 1e-4*${step("t - 0.4")}` }, exact: `1e-4*${step("t - 0.4 - x")}` },
  },
  "a little heat that is switched on after a rest": {
    ...{ end: 1, tolerance: 1e-3, equations: "u_t = 0.01*u_xx", initial: "u = 0" },
    boundary: { "x = 0": `u = 1e-6*${step("t - 0.4")}`, "x = 1": "u = 0" },
    exact: "1e-6*erfc(x/sqrt(0.04*max(t - 0.4, 1e-30)))",
  },
  "a faint pulse that grows from below the least float": {
    ...{ end: 1, tolerance: 1e-5, initial: "u = 0", boundary: { all: "u = 0" }, exact: "pulse" },
    where: { pulse: "1e-9*sin(pi*x)*exp(-(t - 0.7)^2/0.0004)" },
    equations: "u_t = u_xx + pulse*(pi^2 - (t - 0.7)/0.0002)",
  },
};

for (const [name, { end, tolerance, exact, ...problem }] of Object.entries(CASES)) {
  Deno.test(`${name} is solved to its tolerance, with an honest estimate`, async () => {
    const solution = await solve({ domain: { x: [0, 1], t: [0, end] }, ...problem }, { tolerance, threads: 1 });
    const { converged, estimate } = solution.report, error = errorOf(solution, exact, end);
    assert(converged && error < tolerance, `the error is ${error}`);
    assert(estimate > 0.6 * error && estimate < tolerance, `${error} is estimated as ${estimate}`);
  });
}

slowTest("once a jump has left the region, its error is forgotten", async () => {
  const { converged, blocks } = (await solve({
    domain: { x: [0, 1], t: [0, 5] },
    equations: "u_t + u_x = 0",
    initial: `u = ${step("0.7 - x")}`,
    boundary: { "x = 0": "u = cos(t)" },
  }, { tolerance: 0.03, blocks: 10, threads: 1 })).report;
  assert(converged && blocks.at(-1)!.evaluations < blocks[0].evaluations);
  assert(blocks.at(-1)!.estimates.u < blocks[0].estimates.u / 10);
});
