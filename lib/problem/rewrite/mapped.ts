import type { Expression } from "../../expression/types.ts";
import type { Condition, Model } from "../model.ts";

type Statements = Pick<Model, "equations" | "initial" | "boundary" | "pins" | "periodic" | "fluxForm">;

/** A model's statements with every expression changed. `key` says where the expression stands. */
export function mapped(model: Statements, change: (e: Expression, key: string) => Expression): Statements {
  const each = (conditions: readonly Condition[]): Condition[] =>
    conditions.map((own) => ({ ...own, left: change(own.left, own.key), right: change(own.right, own.key) }));
  const within = <T extends { readonly conditions: readonly Condition[] }>(entries: readonly T[]): T[] =>
    entries.map((entry) => ({ ...entry, conditions: each(entry.conditions) }));
  const { statements, fluxes, derivatives } = model.fluxForm;
  return {
    equations: each(model.equations),
    initial: each(model.initial),
    boundary: within(model.boundary),
    pins: within(model.pins),
    periodic: within(model.periodic),
    fluxForm: {
      statements: statements.map((e) => change(e, "equations")),
      fluxes: new Map([...fluxes].map(([name, e]) => [name, change(e, "equations")])),
      derivatives: derivatives.map((own) => ({ ...own, of: change(own.of, own.key) })),
    },
  };
}
