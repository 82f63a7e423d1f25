/** The modes of an eigenproblem, each as a solution of its own. */
import { inMode } from "../solution/modes.ts";
import { modelOf, runOf, type Solution, solutionOf } from "../solution/solution.ts";
import { figures } from "../solution/text.ts";
import { listOf } from "./options.ts";

/** One mode, counted from 1; several; or all of them. */
export type ModeChoice = number | readonly number[] | "all";

export interface Mode {
  /** Absent if none was chosen. */
  readonly number?: number;
  readonly solution: Solution;
}

export function modesOf(solution: Solution, choice: ModeChoice | undefined): Mode[] {
  if (choice === undefined) return [{ solution }];
  const numbers = choice === "all" ? (solution.report.eigenvalues ?? [0]).map((_, i) => i + 1) : listOf(choice, "mode");
  return numbers.map((number) => ({
    number,
    solution: solutionOf(inMode(runOf(solution), number, "mode"), modelOf(solution)),
  }));
}

/** Such as `mode 2, E = 14.682`; empty if the solution is no eigenproblem's. */
export function modeLabel({ number = 1, solution }: Mode): string {
  const { eigenvalue } = modelOf(solution), value = solution.report.eigenvalues?.[0];
  return eigenvalue && value !== undefined ? `mode ${number}, ${eigenvalue.name} = ${figures(value, 5)}` : "";
}
