/** A network as JSON: its layers and weights, or else its patches, from which the rest follows. */
import { ACTIVATIONS } from "../../engine/activations.ts";
import { LIMITS } from "../../core/limits.ts";
import { type Architecture, type Network, parameterCount, patchedNetwork } from "../../network.ts";
import type { Model } from "../../problem/model.ts";
import { counted } from "../../core/wording.ts";
import { readDoubles, writeDoubles } from "./doubles.ts";
import { readPatches, writePatches } from "./patches.ts";
import { isMapping, type Mapping, unreadable } from "./section.ts";

export function writeNetwork(network: Network): Mapping {
  const { inputs, layers, outputs, patches } = network;
  if (patches) return { inputs, outputs, patches: writePatches(patches, network) };
  return { inputs, layers, outputs, weights: writeDoubles([network.weights]) };
}

function isListOf(list: unknown, holds: (item: Mapping) => boolean): list is Mapping[] {
  return Array.isArray(list) && list.length > 0 && list.every((item) => isMapping(item) && holds(item));
}

function areNamed(list: readonly Mapping[], names: readonly string[]): boolean {
  return list.length === names.length && list.every(({ name }, i) => name === names[i]);
}

function isRange({ low, high }: Mapping): boolean {
  return typeof low === "number" && typeof high === "number" && low < high;
}

function isLayer({ width, activation }: Mapping): boolean {
  return Number.isInteger(width) && Number(width) > 0 && Object.hasOwn(ACTIVATIONS, String(activation));
}

function fits(saved: Mapping, { coordinates, fields }: Model): saved is Mapping & Architecture {
  const { inputs, layers, outputs, patches } = saved;
  return isListOf(inputs, isRange) && areNamed(inputs, coordinates) &&
    (patches !== undefined || isListOf(layers, isLayer)) &&
    isListOf(outputs, ({ scale }) => Number.isFinite(scale)) && areNamed(outputs, fields);
}

/** Checks all that the engine relies on, since it reads the weights by address. `name` is for messages. */
export function readNetwork(saved: unknown, model: Model, name: string): Network {
  if (!isMapping(saved) || !fits(saved, model)) unreadable(`${name} is not a network for this problem.`);
  if (saved.patches !== undefined) return patchedNetwork(readPatches(saved.patches, saved, { model, name }), saved);
  const { inputs, layers, outputs } = saved, count = parameterCount(saved);
  const sizes = [
    [layers.length, LIMITS.layers, "hidden layer"],
    [layers.reduce((most, { width }) => Math.max(most, width), 0), LIMITS.width, "side-by-side node"],
    [count, LIMITS.weights, "weight"],
  ] as const;
  for (const [size, limit, noun] of sizes) {
    if (size > limit) unreadable(`${name} has ${counted(size, noun)}, and the limit is ${counted(limit, noun)}.`);
  }
  const weights = readDoubles(saved.weights, count) ??
    unreadable(`${name} does not hold the ${counted(count, "weight")} of its layers.`);
  if (!weights.every(Number.isFinite)) unreadable(`${name} has a weight that is not finite.`);
  return { inputs, layers, outputs, weights };
}
