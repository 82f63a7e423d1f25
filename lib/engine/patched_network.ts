/** A tree of patches as a `Network`. */
import { type Architecture, createNetwork, type Network } from "../network.ts";
import type { Patches } from "../patches/tree.ts";

/** The network of a block that these patches cover. */
export function patchedNetwork(patches: Patches, { inputs, outputs }: Omit<Architecture, "layers">): Network {
  return { ...createNetwork({ inputs, outputs, layers: [{ width: 1, activation: "sine" }] }), patches };
}
