import type { Problem } from "../problem/problem.ts";
import { burgers, type BurgersOptions } from "./burgers.ts";
import { heat, type HeatOptions } from "./heat.ts";
import { kleinGordon, type KleinGordonOptions } from "./klein_gordon.ts";
import { wave, type WaveOptions } from "./wave.ts";

/** A family of problems. It refuses the options of the other families. */
export type BuiltIn = (options?: HeatOptions & BurgersOptions & WaveOptions & KleinGordonOptions) => Problem;

/** The paper's four families, by their names on the command line. */
export const BUILT_IN: ReadonlyMap<string, BuiltIn> = new Map<string, BuiltIn>([
  ["heat", heat],
  ["burgers", burgers],
  ["wave", wave],
  ["klein-gordon", kleinGordon],
]);
