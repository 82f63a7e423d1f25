import { NAME } from "../expression/spelling.ts";
import type { Definition, Formula, Problem, Repetition } from "../problem/problem.ts";
import { type Family, type FamilyOptions, laplacian, settingOf } from "./family.ts";
import { systemEquations, systemInitial } from "./second_order.ts";

/** The options of {@linkcode wave}. */
export interface WaveOptions extends FamilyOptions {
  /** The speed; 2 by default. */
  c?: Formula;
  /** The value of u_t at the first time. */
  velocity?: Definition;
  /** The value of u on the boundary. Without it, every space coordinate is periodic. */
  boundary?: Definition;
}

/**
 * A pulse at rest that parts in two. The paper's has the width δ₀ = 2 and the peak x₀ = 3 on [0, 5]; on another
 * interval both keep their proportions.
 */
function pulses(x: string, [low, high]: readonly Formula[], start: Formula): string {
  const numeric = typeof low === "number" && typeof high === "number";
  const length = numeric ? `${high - low}` : `((${high}) - (${low}))`;
  const along = low === 0 ? x : `${x} - (${low})`, time = start === 0 ? "t" : `(t - (${start}))`;
  const pulse = (sign: string): string => `sech(7.5*(mod((${along} ${sign} c*${time})/${length} - 0.1, 1) - 0.5))^3`;
  return `${pulse("+")} + ${pulse("-")}`;
}

const WAVE: Family = {
  name: "wave",
  interval: [0, 5],
  coefficients: { c: 2 },
  data: ["velocity", "boundary"],
  example: (space, domain) => space.map((x) => pulses(x, domain[x], domain.t[0])).join(" + "),
  source: (space) => `solution_tt - c^2*${laplacian("solution", space)}`,
};

/**
 * The wave equation u_tt − c² Δu = f, as the paper's system in u and v = u_t, and with its loss. With no options it is
 * the paper's periodic example.
 *
 * @example
 * ```ts
 * import { wave } from "@hlconc/hlconc";
 *
 * const ring = wave({ c: 1, initial: "sin(x)", velocity: "-cos(x)", domain: { x: [0, "2*pi"], t: [0, 4] } });
 * ```
 */
export function wave(options: WaveOptions = {}): Problem {
  const { space, domain, solved, where: { ub, ...where } } = settingOf(WAVE, options);
  // The pulses need no source and start at rest, which their derivatives would give only to rounding.
  const isExample = solved && options.exact === undefined;
  const isSteadySpeed = (String(where.c).match(new RegExp(NAME, "gu")) ?? [])
    .every((name) => !Object.hasOwn(domain, name) && typeof (options.where?.[name] ?? 0) === "number");
  // The paper makes v and ∇u repeat, and not u.
  const repeating: Repetition[] = [
    { repeats: "v", weight: 0.1, root: true, term: "v periodic" },
    ...space.map((x) => ({ repeats: `u_${x}`, weight: 0.1, root: true, term: "gradient periodic" })),
  ];
  const isPeriodic = options.boundary === undefined;
  return {
    family: WAVE.name,
    fields: ["u", "v"],
    domain,
    where: { ...where, ...isExample && isSteadySpeed && { f: 0, v0: 0 }, ...!isPeriodic && { ub } },
    equations: systemEquations(`v_t - c^2*${laplacian("u", space)} = f`, space, 0.9),
    initial: systemInitial(space, 0.1),
    ...isPeriodic
      ? { periodic: Object.fromEntries(space.map((x) => [x, structuredClone(repeating)])) }
      : { boundary: { all: { equation: "v = ub_t", weight: 0.1, root: true } } },
    ...solved && { exact: { u: "solution", v: "solution_t" } },
    solver: { blocks: 5 },
  };
}
