/** Problems with jumps, layers, corners and fronts, each with a closed form under `exact`. */
import type { Problem } from "../../mod.ts";

export interface Everyday {
  readonly problem: Problem;
  readonly tolerance: number;
  /** It takes more than about a second. */
  readonly slow?: boolean;
}

const series = (count: number, term: (n: number) => string) =>
  Array.from({ length: count }, (_, i) => term(i + 1)).join(" + ");
const LINE = { x: [0, 1] } as const,
  SQUARE = { x: [0, 1], y: [0, 1] } as const,
  ROD = { x: [0, 1], t: [0, 1] } as const;

/** A problem whose field is `w`, which also gives its values on the boundary and at the start. */
export function known(domain: Problem["domain"], w: string, equations: string, more: Partial<Problem> = {}): Problem {
  const timed = "t" in domain, spatial = Object.keys(domain).length > Number(timed);
  return {
    ...{ domain, equations, exact: { u: "w" } },
    ...timed && { initial: "u = w" },
    ...spatial && { boundary: { all: "u = w" } },
    ...more,
    where: { w, ...more.where },
  };
}

/** A simply supported beam under a unit load at x = 0.3. The closed form is a point load's, and off by the width squared. */
export function beam(load: string): Problem {
  const w = "(0.7*x*(0.51 - x^2) + max(x - 0.3, 0)^3)/6";
  return known(LINE, w, `u_xxxx = ${load}`, { boundary: { all: ["u = 0", "u_xx = 0"] } });
}

// deno-fmt-ignore
export const EVERYDAY: Record<string, Everyday> = {
  "a rod whose ends are suddenly cooled": { tolerance: 1e-4, problem: known(
    ROD, `1 - (${series(4, (n) => `${(-1) ** (n - 1)}*(2 - erf((${n - 1} + x)/s) - erf((${n} - x)/s))`)})`,
    "u_t = u_xx/10", { where: { s: "sqrt(0.4*t)" }, initial: "u = 1", boundary: { all: "u = 0" } }) },
  "a composite wall that cools": { tolerance: 1e-8, problem: known(
    { x: [-1, 2], t: [0, 1] }, "exp(-pi^2*t)*(sin(pi*min(x, 0)) + sin(pi*max(x, 0)/2)/2)", "u_t = q_x",
    { where: { q: "(2.5 + 1.5*sign(x))*u_x" }, boundary: { all: "u = 0" } }) },
  "a conductor between two insulators": { tolerance: 1e-7, problem: known(
    LINE, "(min(x, 0.31) + (min(max(x, 0.31), 0.77) - 0.31)/1e5 + max(x - 0.77, 0))/(0.54 + 0.46/1e5)", "q_x = 0",
    { where: { q: "(1 + (1e5 - 1)*(sign(x - 0.31) - sign(x - 0.77))/2)*u_x" } }) },
  "a load a millionth of the string wide": { tolerance: 1e-7, problem: known(
    LINE, "sqrt((x - 0.4321)^2 + 1e-12)", "u_xx = 1e-12/((x - 0.4321)^2 + 1e-12)^1.5") },
  "a tank that is filled and drained in turn": { tolerance: 1e-9, problem: known(
    { t: [0, 100] }, "acos(cos(t))", "u_t = sign(sin(t))", { initial: "u = 0" }) },
  "a reaction layer at each end": { tolerance: 1e-8, problem: known(
    LINE, "1 - exp(-x/1e-4) - exp((x - 1)/1e-4)", "1e-8*u_xx = u - 1", { boundary: { all: "u = 0" } }) },
  "a faint layer": { tolerance: 1e-6, problem: known(
    LINE, "sin(3*x) + 1e-4*exp(-x/1e-5)", "1e-5*u_xx + u_x = 3*cos(3*x) - 9e-5*sin(3*x)") },
  "a layer at a loose tolerance": { tolerance: 3e-2, problem: known(LINE, "exp((x - 1)/1e-5)", "1e-5*u_xx = u_x") },
  "outflow layers in a plane": { tolerance: 1e-6, problem: known(
    SQUARE, "(1 - exp((x - 1)/0.005))*(1 - exp((y - 1)/0.005))", "u_x + u_y = 0.005*(u_xx + u_yy)") },
  "the tip of an electrode": { tolerance: 1e-4, problem: known(
    { x: [-1, 1.3], y: [0, 1] }, "sqrt(abs(sqrt(x^2 + y^2) + x)/2)", "u_xx + u_yy = 0",
    { boundary: { "y = 0 and x < 0": "u = 0", "y = 0 and x > 0": "u_n = 0", rest: "u = w" } }) },
  "two walls at different temperatures": { tolerance: 1e-4, problem: known(
    SQUARE, "2/pi*atan(y/x)", "u_xx + u_yy = 0", { boundary: { "y = 0": "u = 0", "x = 0": "u = 1", rest: "u = w" } }) },
  "Fisher's front": { tolerance: 1e-6, problem: known(
    { x: [-20, 40], t: [0, 10] }, "(1 + exp((x - 5*t/sqrt(6))/sqrt(6)))^-2", "u_t = u_xx + u*(1 - u)") },
  "a kink of the sine-Gordon equation": { tolerance: 1e-6, problem: known(
    { x: [-15, 15], t: [0, 10] }, "4*atan(exp((x + 3 - 0.6*t)/0.8))", "u_tt = u_xx - sin(u)",
    { initial: ["u = w", "u_t = w_t"] }) },
  "Prothero and Robinson's stiff equation": { tolerance: 1e-9, problem: known(
    { t: [0, 10] }, "sin(t) + exp(-1e7*t)", "u_t = -1e7*(u - sin(t)) + cos(t)") },
  "a stepped cantilever": { tolerance: 1e-8, problem: known(
    LINE, "x^2/2 + 9*max(x - 0.4, 0)^2/2", "M_xx = 0", { where: { M: "(0.55 - 0.45*sign(x - 0.4))*u_xx" },
      boundary: { "x = 0": ["u = 0", "u_x = 0"], "x = 1": ["M = 1", "M_x = 0"] } }) },
  "a thin wire in a tube": { tolerance: 1e-5, slow: true, problem: known(
    { x: [-1, 1], y: [-1, 1] }, "log(x^2 + y^2)/log(1e-4)", "u_xx + u_yy = 0",
    { inside: { tube: "x^2 + y^2 < 1", wire: "x^2 + y^2 > 1e-4" }, boundary: { tube: "u = 0", wire: "u = 1" } }) },
  "a step carried downstream": { tolerance: 5e-2, slow: true, problem: known(
    ROD, "(1 - sign(x - 0.2 - 0.6*t))/2", "u_t + 0.6*u_x = 0", { boundary: { "x = 0": "u = 1" } }) },
  "Bratu's equation": { tolerance: 1e-10, problem: known(
    LINE, "-2*log(cosh(2*(x - 0.5))/cosh(1))", "u_xx + 8/cosh(1)^2*exp(u) = 0", { boundary: { all: "u = 0" } }) },
  "a cooling sphere": { tolerance: 1e-8, problem: known(
    { r: [0, 1], t: [0, 0.5] }, "exp(-pi^2*t)*sin(pi*r)/r", "u_t = u_rr + 2*u_r/r",
    { boundary: { "r = 0": "u_r = 0", "r = 1": "u = 0" } }) },
  "a soliton": { tolerance: 1e-5, problem: known(
    { x: [-15, 15], t: [0, 1] }, "2*sech(x + 2 - 4*t)^2", "u_t + 6*u*u_x + u_xxx = 0", { boundary: undefined, periodic: ["x"] }) },
  "a moving torch": { tolerance: 1e-5, slow: true, problem: known(
    ROD, "exp(-((x - 0.3 - 0.2*t)/0.01)^2)*t", "u_t = 1e-3*u_xx + w_t - 1e-3*w_xx") },
  "a flash in the dark": { tolerance: 1e-7, problem: known(
    { t: [0, 1000] }, "1 + tanh((t - 617.3)/0.001)", "u_t = 1000*sech((t - 617.3)/0.001)^2", { initial: "u = 0" }) },
  "a hot block": { tolerance: 1e-6, problem: known(
    SQUARE, "max(x - 0.37, 0)^2*sin(y)", "u_xx + u_yy = (1 + sign(x - 0.37))*sin(y) - w") },
  "a heated disc in a plate": { tolerance: 1e-3, problem: known(
    { x: [-1, 1], y: [-1, 1] }, "min(r2, 0.1) + 0.1*log(max(r2, 0.1)/0.1)", "u_xx + u_yy = 2*(1 - sign(r2 - 0.1))",
    { where: { r2: "x^2 + y^2" } }) },
  "a fine ripple in the source": { tolerance: 1e-2, problem: known(
    LINE, "x^2 + sin(700*x)/4900", "u_xx = 2 - 100*sin(700*x)") },
  "an insulated plate": { tolerance: 1e-8, problem: known(
    SQUARE, "cos(pi*x)*cos(3*pi*y)", "u_xx + u_yy = -10*pi^2*w", { boundary: { all: "u_n = 0" } }) },
  "a spreading mound": { tolerance: 1e-3, slow: true, problem: known(
    { x: [-6, 6], t: [1, 2] }, "max(t^(-1/3)*(1 - x^2/(12*t^(2/3))), 0)", "u_t = m_xx", { where: { m: "u^2" } }) },
  "nonlinear conduction": { tolerance: 1e-8, problem: known(
    LINE, "(1 + 9999*x)^0.25*100", "q_x = 0", { where: { q: "u^3*u_x" }, boundary: { "x = 0": "u = 100", "x = 1": "u = 1000" } }) },
  "a short wave in a plane": { tolerance: 1e-5, problem: known(
    SQUARE, "sin(24*x + 32*y)", "u_xx + u_yy + 1600*u = 0") },
  "a wedge": { tolerance: 1e-4, problem: known(
    { x: [-1, 1], y: [-1, 1] }, "r^(4/7)*sin(4/7*(pi - 2*atan(y/(r - x))))", "u_xx + u_yy = 0",
    { where: { r: "sqrt(x^2 + y^2)" }, inside: { cut: "min(-y, x + y) < 0" }, boundary: { cut: "u = 0", rest: "u = w" } }) },
  "a field in a cube": { tolerance: 1e-6, slow: true, problem: known(
    { ...SQUARE, z: [0, 1] }, "sin(3*x)*cos(4*y)*exp(5*z)", "u_xx + u_yy + u_zz = 0") },
  "a cooling disc": { tolerance: 1e-5, problem: known(
    { x: [-1, 1], y: [-1, 1], t: [0, 1] }, "exp(-2*t)*sin(x + 1)*cos(y)", "u_t = u_xx + u_yy", { inside: { rim: "x^2 + y^2 < 1" } }) },
  "a clamped plate": { tolerance: 1e-7, problem: known(
    SQUARE, "(sin(pi*x)*sin(pi*y))^2", "u_xxxx + 2*u_xxyy + u_yyyy = w_xxxx + 2*w_xxyy + w_yyyy", { boundary: { all: ["u = 0", "u_n = 0"] } }) },
  "a square root at the start": { tolerance: 1e-6, problem: known({ t: [0, 1] }, "sqrt(t)", "u_t = 0.5/sqrt(t)", { initial: "u = 0" }) },
  "a draining tank": { tolerance: 1e-6, problem: known({ t: [0, 1.99] }, "(1 - t/2)^2", "u_t = -sqrt(u)") },
  "growth from a seed": { tolerance: 1e-7, problem: known({ t: [0, 40] }, "1/(1 + 1e8*exp(-t))", "u_t = u*(1 - u)") },
  "growth and decay with the seasons": { tolerance: 1e-3, problem: known({ t: [0, 20] }, "exp(8*(cos(t) - 1))", "u_t = -8*sin(t)*u") },
  "decay by eleven digits, and growth back": { tolerance: 1e-6, problem: known({ t: [0, 10] }, "exp((t - 5)^2 - 25)", "u_t = 2*(t - 5)*u") },
  "a rod that cools by eleven digits, and warms again": { tolerance: 1e-3, problem: known(
    { x: [0, 1], t: [0, 10] }, "sin(pi*x)*exp((t - 5)^2 - 25)", "u_t = u_xx/pi^2 + (2*t - 9)*u", { boundary: { all: "u = 0" } }) },
  "a population that all but dies out, and recovers": { tolerance: 1e-3, problem: known(
    { t: [0, 80] }, "1/(1 + exp(30 - abs(t - 30)))", "u_t = sign(t - 30)*u*(1 - u)") },
  "two peaks with a deep valley between": { tolerance: 1e-6, problem: known(
    { x: [-1, 1] }, "exp(-25*(1 - x^2))", "u_x = 50*x*u", { boundary: { "x = -1": "u = 1" } }) },
  "48 waves on a line, to one digit": { tolerance: 1e-1, problem: known(LINE, "sin(300*x)", "u_xx + 90000*u = 0") },
  "64 waves on a line, to a few per cent": { tolerance: 3e-2, problem: known(LINE, "sin(400*x)", "u_xx + 160000*u = 0") },
  "80 waves on a line, to one digit": { tolerance: 1e-1, problem: known(LINE, "sin(500*x)", "u_xx + 250000*u = 0") },
  "80 waves on a line, to six digits": { tolerance: 1e-6, problem: known(LINE, "sin(500*x)", "u_xx + 250000*u = 0") },
  "a nonlinear ripple on a large constant": { tolerance: 1e-4, problem: known(
    LINE, "1e8 + sin(20*x)", "u_xx - (u - 1e8)^3 = -400*sin(20*x) - sin(20*x)^3") },
  "a reaction with a dead core": { tolerance: 1e-4, problem: known(LINE, "max(1 - 2*x, 0)^4", "u_xx = 48*sqrt(max(u, 0))") },
  "a beam with a narrow load": { tolerance: 1e-3, problem: beam("exp(-((x - 0.3)/1e-4)^2)/(1e-4*sqrt(pi))") },
  "a pulse given as a function": { tolerance: 1e-6, problem: known(
    { t: [0, 100] }, "1 + 20*min(max(t - 37, 0), 0.05)", "u_t = f", { where: { f: ({ t }) => t > 37 && t < 37.05 ? 20 : 0 } }) },
  "a switch given as a function": { tolerance: 1e-6, problem: known(
    { t: [0, 10] }, "1 - exp(-max(t - 3.7, 0))", "u_t = f - u", { where: { f: ({ t }) => t > 3.7 ? 1 : 0 } }) },
};
