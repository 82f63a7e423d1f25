/** A hyperbolic system needs a condition for each wave that comes in. */
import { assertThrows } from "@std/assert";
import { checkProblem } from "../lib/problem/check/check.ts";
import { InputError, type Problem } from "../mod.ts";

const line = { domain: { x: [0, 1], t: [0, 0.5] } }, plane = { domain: { x: [-1, 1], y: [-1, 1], t: [0, 1] } };
const pair = { ...line, fields: ["a", "b"], initial: ["a = sin(x)", "b = cos(x)"] };
const carried = { ...pair, equations: ["a_t + a_x = 0", "b_t + b_x = 0"] };
const sound = { ...pair, equations: ["a_t + 2e9*b_x = 0", "1e3*b_t + a_x = 0"] };
const string = { ...line, equations: "u_tt = u_xx", initial: ["u = sin(x)", "u_t = 0"] };
const drift = { ...plane, equations: "u_t + u_x - y*u_y = 0", initial: "u = x*y" };
const disc = { ...plane, inside: { rim: "x^2 + y^2 < 1" }, equations: "u_t + u_x = 0", initial: "u = x" };
const burgers = { ...line, equations: "u_t + u*u_x = 0", initial: "u = 1 + x" };
const reactor = { ...pair, equations: ["a_t + a_x = -a*b", "b_t = b_xx + a"] };

Deno.test("a wave that comes in unfixed is refused, with its place", () => {
  const problems: [Problem, string][] = [
    [{ ...carried, boundary: { "x = 0": "a = 0", "x = 1": "b = 1" } }, "leave b free"],
    [{ ...carried, boundary: { "x = 0": ["a + b = 1", "2*a + 2*b = 2"] } }, "let in 2 waves"],
    [{ ...sound, boundary: { "x = 0": ["a = 0", "b = 1"] } }, "no condition on x = 1"],
    [{ ...string, boundary: { "x = 0": "u = 0", "x = 1": "u_t = u_x" } }, "on x = 1"],
    [{ ...drift, boundary: { "x = -1": "u = -y", "y = 1": "u = x" } }, "no condition on y = -1"],
    [{ ...disc, boundary: { "rim and x > 0": "u = x - t" } }, "no condition on rim"],
    [{ ...burgers, boundary: { "x = 1": "u = 2/(1 + t)" } }, "no condition on x = 0"],
    [{ ...reactor, boundary: { all: "b_n = 0", "x = 1": "a = 0" } }, "leave a free"],
    [{ ...line, equations: "u_t + cos(9*t)*u_x = 0", initial: "u = x", boundary: { "x = 0": "u = 0" } }, "on x = 1"],
    [{ ...line, equations: "u_t + u_x = 0", final: "u = x", boundary: { "x = 0": "u = 0" } }, "on x = 1"],
  ];
  for (const [problem, message] of problems) assertThrows(() => checkProblem(problem), InputError, message);
});

Deno.test("conditions that fix every such wave pass, however they mix the fields", () => {
  const problems: Problem[] = [
    { ...carried, boundary: { "x = 0": ["a + b = 1", "a - b = -1"] } },
    { ...sound, boundary: { "x = 0": "a = 0", "x = 1": "b = cos(1)" } },
    { ...string, boundary: { "x = 0": "u_x = 1", "x = 1": "u_t + u_x = 0" } },
    { ...drift, boundary: { "x = -1": "u = -y", "y = 1": "u = x", "y = -1": "u = -x" } },
    { ...disc, boundary: { "rim and x < 0": "u = x - t" } },
    { ...disc, equations: "u_t + y*u_x - x*u_y = 0" },
    { ...burgers, boundary: { "x = 0": "u = 1/(1 + t)" } },
    { ...reactor, boundary: { all: "b_n = 0", "x = 0": "a = 0" } },
  ];
  for (const problem of problems) checkProblem(problem);
});
