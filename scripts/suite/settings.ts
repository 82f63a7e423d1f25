/** What a suite can set or sweep in a problem: the solver's options, constants, first guesses and intervals. */
import { quote, refuse, suggest } from "../../lib/core/errors.ts";
import { checkOptions, OPTIONS, type SolverOptions } from "../../lib/core/options.ts";
import { BUILT_IN } from "../../lib/pinn/equations.ts";
import type { Problem } from "../../lib/problem/problem.ts";

/** A number, a name or a formula, or a list of them. */
export type Value = number | string | readonly (number | string)[];

/** One name with one value. */
export interface Setting {
  /** The part of the problem that it changes. */
  readonly part: "solver" | "where" | "unknowns" | "domain";
  readonly key: string;
  /** The key, with its part in front only where two parts have that key. */
  readonly name: string;
  readonly value: Value;
}

/** The problem that a suite varies. */
export interface Subject {
  readonly problem: Problem;
  /** Its name, if it is built in. */
  readonly builtIn?: string;
}

type Target = Omit<Setting, "value">;

/** What a built-in problem derives from its coefficients. Setting one alone would make its exact solution untrue. */
const DERIVED = ["solution", "f", "u0", "v0", "ub"];

function targetsOf({ problem, builtIn }: Subject): Target[] {
  const keys: [Setting["part"], string[]][] = [
    ["solver", OPTIONS.map(({ name }) => name)],
    ["where", Object.keys(problem.where ?? {}).filter((key) => !builtIn || !DERIVED.includes(key))],
    ["unknowns", Object.keys(problem.unknowns ?? {})],
    ["domain", Object.keys(problem.domain)],
  ];
  const all = keys.flatMap(([part, names]) => names.map((key) => ({ part, key })));
  return all.map(({ part, key }) => {
    const isShared = all.some((other) => other.key === key && other.part !== part);
    return { part, key, name: isShared ? `${part}.${key}` : key };
  });
}

function isFormula(value: unknown): value is number | string {
  return typeof value === "string" || Number.isFinite(value);
}

/** The checked setting for `name`. `place` is where it stands in the suite. */
export function readSetting(subject: Subject, name: string, value: unknown, place: string): Setting {
  const targets = targetsOf(subject);
  const [target, rival] = targets.filter(({ part, key }) => name === key || name === `${part}.${key}`);
  if (!target) {
    const advice = suggest(name, targets.map(({ name }) => name));
    refuse(place, `${quote(name)} is no option, constant or coordinate of this problem. ${advice}`);
  }
  if (rival) refuse(place, `${quote(name)} has two meanings here. Write ${target.name} or ${rival.name}.`);
  if (target.part === "solver") {
    try {
      return { ...target, value: Object.values(checkOptions({ [target.key]: value }))[0] };
    } catch (error) {
      refuse(place, (error as Error).message.replace(/^.*?: /, ""));
    }
  }
  if (target.part !== "domain") {
    return isFormula(value)
      ? { ...target, value }
      : refuse(place, `expected a number or a formula, not ${quote(value)}.`);
  }
  if (Array.isArray(value) && value.length === 2 && value.every(isFormula)) return { ...target, value };
  refuse(place, `expected an interval [low, high], not ${quote(value)}. To sweep it, write a list of intervals.`);
}

function partOf(settings: readonly Setting[], part: Setting["part"]): Record<string, never> {
  return Object.fromEntries(settings.filter((s) => s.part === part).map(({ key, value }) => [key, value as never]));
}

/** The options among the settings. */
export function optionsOf(settings: readonly Setting[]): SolverOptions {
  return partOf(settings, "solver");
}

/** The problem with every setting but the options. A built-in one is made anew, so that its source term follows. */
export function problemWith({ problem, builtIn }: Subject, settings: readonly Setting[]): Problem {
  const domain = { ...problem.domain, ...partOf(settings, "domain") };
  if (builtIn) return BUILT_IN.get(builtIn)!({ ...partOf(settings, "where"), domain });
  return {
    ...problem,
    domain,
    ...problem.where && { where: { ...problem.where, ...partOf(settings, "where") } },
    ...problem.unknowns && { unknowns: { ...problem.unknowns, ...partOf(settings, "unknowns") } },
  };
}

/** The settings of all layers. Of two with one name, the later holds. */
export function overlay(...layers: (readonly Setting[])[]): Setting[] {
  return [...new Map(layers.flat().map((setting) => [setting.name, setting])).values()];
}

/** A value as a flag would spell it: `90,90,10`, `1e-4`. */
export function valueText(value: Value): string {
  if (typeof value === "object") return value.map(valueText).join(",");
  return typeof value === "number" && value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential() : String(value);
}

/** `points=1500 marching=basic`, which is also a filter. */
export function settingsText(settings: readonly Setting[]): string {
  return settings.map(({ name, value }) => `${name}=${valueText(value)}`).join(" ");
}
