/** Picks one mode of a solved eigenproblem. */
import { counted, quote, refuse } from "../core/wording.ts";
import type { Run } from "./run.ts";

/** The run as if it held only this mode, which is counted from 1. `key` names the choice in a refusal. */
export function inMode(run: Run, mode: unknown, key: string): Run {
  if (mode === undefined) return run;
  const { blocks: [block], report } = run, { eigenvalues } = report, modes = [block, ...block.further ?? []];
  if (!eigenvalues) refuse(key, "the problem has no eigenvalue, and so no modes. Leave it out.");
  if (typeof mode !== "number" || !modes[mode - 1]) {
    refuse(
      key,
      `the solution has ${counted(modes.length, "mode")}, counted from 1, and ${quote(mode)} is none of them. ` +
        "Choose one of those, or solve with a larger count.",
    );
  }
  return {
    ...run,
    blocks: [{ ...block, ...modes[mode - 1] }],
    report: { ...report, eigenvalues: eigenvalues.slice(mode - 1, mode) },
  };
}
