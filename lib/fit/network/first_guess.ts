/** The state from which a block's training starts. */
import { balanced } from "../../collocation/draw.ts";
import { sample, type State } from "../../engine/sample.ts";
import { continueInTime, layout, type Network } from "../../network.ts";
import { refuse } from "../../core/wording.ts";
import { constantState } from "./constant_state.ts";
import { randomNetwork } from "./features.ts";
import { fitOutput } from "./fit_output.ts";
import type { Task } from "./task.ts";

/** The ridge takes a field that has no condition to zero: put it back at `value`. */
function lifted(network: Network, value: number): Network {
  const { matrix, columns, bias } = layout(network).at(-1)!, weights = network.weights.slice();
  network.outputs.forEach(({ scale }, f) => {
    const own = weights.subarray(matrix + f * columns, matrix + (f + 1) * columns);
    if (own.every((weight) => Math.abs(weight) < 1e-12)) weights[bias + f] = value / scale;
  });
  return { ...network, weights };
}

/** A few undefined points may be the guess's fault, but most of them are the problem's. */
function checkDefined({ model, probes: [{ residuals, points }] }: Task, state: State): void {
  sample(state, residuals, points).forEach((values, i) => {
    if (values.filter(Number.isNaN).length <= 0.75 * values.length) return;
    refuse(
      model.equations[i].key,
      "it is NaN at the initial values. Look for a root, power or logarithm of a negative number.",
    );
  });
}

/**
 * The previous block's last state or the initial conditions, standing still; in a steady problem, a smooth function that
 * roughly meets the boundary conditions. Where there are measurements, it passes near them. The task takes its scales from it.
 */
export async function firstGuess(task: Task): Promise<State> {
  const { model, inputs, setting: { span, starts } } = task, previous = starts.at(-1)?.state;
  if (previous) {
    const state = { network: continueInTime(previous.network, span!, 0), unknowns: previous.unknowns };
    task.adopt(state);
    return state;
  }
  const sets = task.sets({ purpose: "guess", counts: balanced(model, 1200) })
    .filter(({ site }) => site.kind === "data" || site.kind === (span ? "start" : "boundary"));
  const moving = task.measured, fine = moving || span && inputs.length > 1;
  let state = constantState(task, 0);
  // Zero is outside the domain of a logarithm or a quotient, and is a stationary point of a product.
  for (const value of [0, 1, 0.5, -1]) {
    const about = state = constantState(task, value);
    task.adopt(about, { keep: false });
    if (sets.length > 0) {
      const layers = [{ width: fine ? 120 : 40, activation: "tanh" }] as const;
      const ranges = inputs.map(({ name }) => name === "t" && !moving ? 0 : fine ? 8 / inputs.length : 1);
      const network = randomNetwork({ inputs, layers, outputs: task.scales.outputs }, ranges, task.seed);
      const moved = { network, unknowns: about.unknowns };
      using collocation = task.collocate(sets);
      network.weights.set(task.scales.outputs.map(({ scale }) => value / scale), layout(network).at(-1)!.bias);
      const fit = await fitOutput(collocation, moved, { ridge: span && !moving ? 1e-7 : 1e-3, iterations: 5 });
      state = { network: lifted(fit.state.network, value), unknowns: about.unknowns };
    }
    task.adopt(state, { keep: false });
    using probes = task.collocate(task.probes);
    if (task.score(probes, state).total < Infinity) break;
  }
  if (span && !moving && model.unknowns.length === 0) checkDefined(task, state);
  task.adopt(state);
  return state;
}
