/** The simplest state. It stands apart from the trainers, so that a solve by patches need not load them. */
import type { State } from "../../engine/sample.ts";
import { createNetwork, layout } from "../../network.ts";
import type { Task } from "./task.ts";

/** Every field equal to `value`, and every constant at its first guess. */
export function constantState({ model, inputs }: Pick<Task, "model" | "inputs">, value: number): State {
  const outputs = model.fields.map((name) => ({ name, scale: 1 }));
  const network = createNetwork({ inputs, layers: [{ width: 1, activation: "tanh" }], outputs });
  network.weights.fill(0).fill(value, layout(network).at(-1)!.bias);
  return { network, unknowns: new Map(model.unknowns.map(({ name, guess }) => [name, guess])) };
}
