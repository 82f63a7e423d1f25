/** The two engines' losses and gradients, held against each other. */
import { assertAlmostEquals } from "@std/assert";
import "../lib/tfjs/mod.ts";
import type { ActivationName } from "../lib/core/options.ts";
import { createNetwork } from "../lib/network.ts";
import { BUILT_IN } from "../lib/pinn/equations.ts";
import { engineObjective, writtenLoss } from "../lib/pinn/loss.ts";
import { OBJECTIVES } from "../lib/pinn/method.ts";
import { drawing } from "../lib/pinn/points.ts";
import { checkProblem } from "../lib/problem/check/check.ts";
import type { Problem } from "../lib/problem/problem.ts";
import { blockResiduals } from "../lib/residuals.ts";
import { WASM } from "./engines.ts";
import { ACTIVATION_NAMES, assertClose, randomVector } from "./plain_network.ts";
import { onBackends } from "./tensorflow.ts";

interface Size {
  activations?: readonly ActivationName[];
  width?: number;
  points?: number;
  periodic?: boolean;
}

/** For a random network over the whole domain, which also matches another one halfway if there is time. */
async function assertEnginesAgree(problem: Problem, size: Size = {}) {
  const { activations = ["tanh", "tanh", "sine"], width = 4, points = 12, periodic } = size;
  const model = checkProblem(problem), span = model.coordinates.includes("t") ? model.box.at(-1) : undefined;
  const [network, earlier] = [1, 2].map((seed) => {
    const made = createNetwork({
      inputs: model.box.map(([low, high], i) => ({ name: model.coordinates[i], low, high, periodic: periodic && !i })),
      layers: activations.map((activation) => ({ width, activation })),
      outputs: model.fields.map((name, i) => ({ name, scale: 0.5 + i })),
    });
    return { ...made, weights: randomVector(made.weights.length, seed).map((w) => w / Math.sqrt(width)) };
  });
  const starts = span ? [{ time: span[0] }, { time: (span[0] + span[1]) / 2, state: { network: earlier } }] : [];
  const draw = drawing(model, ({ kind }) => kind === "interior" ? points : 7, { span, seed: 1 });
  const loss = writtenLoss(model, blockResiduals(model, { span, starts }, draw));
  const at = Float64Array.from([...network.weights, ...model.unknowns.map(() => 0.7)]);
  const [expected, actual] = [at.slice(), at.slice()];
  using float64 = engineObjective(loss, network, WASM);
  using float32 = await OBJECTIVES.get("tfjs")!(loss, network);
  assertAlmostEquals(float32.objective(at, actual) / float64.objective(at, expected), 1, 1e-5);
  assertClose(actual, expected, 2e-5, "gradient");
}

for (const [name, problem] of BUILT_IN) onBackends(`the paper's ${name} loss`, () => assertEnginesAgree(problem()));

onBackends("every activation, to the fourth derivative", () =>
  assertEnginesAgree({
    domain: { x: [0, 3] },
    equations: "u_xxxx = 1",
    boundary: { all: ["u = 0", "u_n = 0"] },
  }, { activations: ACTIVATION_NAMES, width: 2 }));

onBackends("every function of a field", () =>
  assertEnginesAgree({
    domain: { t: [0, 1] },
    where: { w: "sin(3*u)/2" },
    equations: "u_t + tan(w) + asin(w)*acos(w) + atan(u) + sinh(u)/cosh(w) + tanh(u)*sech(u) + cos(u) + exp(-u) = " +
      "log(1 + w) + sqrt(1 + w) + abs(u)*sign(w) + min(u, t) - max(w, t/9) + mod(u, 0.3) + w^3 + (w - 1)^-2 + 2^u",
    initial: "u = 1",
  }));

onBackends("periodic inputs", () =>
  assertEnginesAgree({
    domain: { x: [-1, 2], t: [0, 1] },
    equations: "u_t + u*u_x + u_xxx/100 = 0",
    initial: "u = cos(2*pi*x/3)",
    periodic: ["x"],
  }, { periodic: true }));

onBackends("a curved region with an unknown constant and data", () =>
  assertEnginesAgree({
    domain: { x: [-1, 1], y: [-1, 1] },
    inside: { rim: "x^2 + y^2 < 1" },
    unknowns: { k: 1 },
    equations: "u_xx + u_yy = k*x",
    boundary: { rim: "u_n + k*u = y" },
    data: [{ x: 0, y: 0.5, u: 1 }, { x: 0.3, y: -0.2, u: 2 }],
  }));

onBackends("a root over more points than one tape holds", () =>
  assertEnginesAgree({
    domain: { t: [0, 1] },
    equations: { equation: "u_t = -u", root: true, weight: 3 },
    initial: "u = 1",
  }, { activations: ["tanh"], width: 300, points: 2000 }), ["wasm"]);
