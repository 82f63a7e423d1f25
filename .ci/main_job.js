// The main job as a user of the tarball writes it. .ci/installed runs it in an empty project, on Deno with no
// permissions and on Node.js.
import { heat, solve } from "@hlconc/hlconc";
import { plotSolution } from "@hlconc/hlconc/plot";

const solution = await solve(heat());
const wave = (s) => 2 * Math.cos(Math.PI * (s + 1 / 5)) + 1.5 * Math.cos(Math.PI * (2 * s - 3 / 5));
const error = solution.evaluate("u", { x: 0.25, t: 9.5 })[0] - wave(0.25) * wave(9.5);
console.log(solution, "error at one point:", error);
if (!solution.report.converged || !(Math.abs(error) < 1e-4)) throw new Error("The solution is wrong.");
if (!plotSolution(solution).svg.includes("<svg")) throw new Error("The plot is not SVG.");
