/** Reads the flags that `plot` and `export` share. The library checks their values. */
import { quote, refuse } from "../../lib/core/errors.ts";
import type { ModeChoice } from "../../lib/plot/quantity.ts";
import { modelOf, type Solution } from "../../lib/solution/solution.ts";
import { constant, fixedValues, items } from "./eval_points.ts";
import type { Flags } from "./flags.ts";

export function list(flags: Flags, name: string): string[] | undefined {
  return flags.has(name) ? items(flags.all(name)) : undefined;
}

/** Numbers, or expressions such as `pi/2`. */
export function numbers(solution: Solution, flags: Flags, name: string): number[] | undefined {
  return list(flags, name)?.map((text) => constant(text, modelOf(solution), `--${name}`));
}

export function numberOf(flags: Flags, name: string): number | undefined {
  const text = flags.text(name);
  if (text === undefined) return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : refuse(`--${name}`, `${quote(text)} is not a number.`);
}

/** In `t=0,0.5,y=1`, a value without a name belongs to the coordinate before it. */
export function heldValues(solution: Solution, flags: Flags): Record<string, number[]> {
  const held = new Map<string, number[]>();
  let last: string | undefined;
  for (const item of list(flags, "at") ?? []) {
    const [[name, value]] = fixedValues([last && !item.includes("=") ? `${last}=${item}` : item], modelOf(solution));
    held.set(last = name, [...held.get(name) ?? [], value]);
  }
  return Object.fromEntries(held);
}

export function modeChoice(flags: Flags): ModeChoice | undefined {
  if (flags.text("mode") === "all") return "all";
  return list(flags, "mode")?.map((text) =>
    /^\d+$/.test(text) ? Number(text) : refuse("--mode", `${quote(text)} is no mode. Count them from 1, or write all.`)
  );
}
