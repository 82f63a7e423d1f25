/** A block's function as JSON: a network's layers and weights, or a tree of patches. */
import { Buffer } from "node:buffer";
import { counted, InputError, quote } from "../../core/errors.ts";
import { LIMITS } from "../../core/limits.ts";
import { isFixed } from "../../expression/branches.ts";
import { given, number, symbol } from "../../expression/build.ts";
import { type Box, halves } from "../../expression/cells.ts";
import { ARITHMETIC } from "../../expression/operations.ts";
import { coordinatesIn, type Expression, letterOf, type Operation } from "../../expression/types.ts";
import { leaves, record } from "../../expression/walk.ts";
import type { Curve } from "../../geometry/region.ts";
import { type Architecture, boxOf, parameterCount } from "../../network.ts";
import type { Model } from "../../problem/model.ts";
import { activated } from "../network/activations.ts";
import { modesIn, MOST_DEGREE } from "../patches/basis.ts";
import { type Approximation, curvedCut, curvesIn, type Patch, patchesOver, type PatchTree } from "../patches/tree.ts";
import { isMapping, type Mapping, unreadable } from "./section.ts";

// Arrays of numbers as the Base64 of little-endian doubles: exact, and half the size of digits.

/** The arrays, one after another. Every platform of Deno is little-endian. */
export function writeDoubles(arrays: readonly Float64Array[]): string {
  const parts = arrays.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength));
  return Buffer.concat(parts).toString("base64");
}

/** Undefined unless the text holds exactly `count` doubles. */
export function readDoubles(text: unknown, count: number): Float64Array | undefined {
  const bytes = typeof text === "string" ? Buffer.from(text, "base64") : undefined;
  return bytes?.length === 8 * count ? new Float64Array(new Uint8Array(bytes).buffer) : undefined;
}

// A curve's level as a list of steps, of which the last is its value. A step is a number, a coordinate's name, a table
// of the problem as `{ table, by }`, or an operation followed by the indices of the earlier steps that it takes.

function writeCurve({ level }: Curve): unknown[] {
  return record([level]).steps.map(({ node, inputs }) => {
    if (node.kind === "call") return [node.operation, ...inputs];
    if (node.kind === "given") return { table: node.given.name, by: coordinatesIn(node.by) };
    return node.kind === "number" ? node.value : node.name;
  });
}

function tableOf({ table, by }: Mapping, { where, coordinates }: Model): Expression | undefined {
  const leaf = leaves([...where.values()]).find((leaf) => leaf.kind === "given" && leaf.given.name === table);
  if (leaf?.kind !== "given" || !isFixed(leaf, coordinates) || !Array.isArray(by)) return undefined;
  const isSlope = by.length <= LIMITS.order && by.every((name) => leaf.given.coordinates.includes(name));
  return isSlope ? given(leaf.given, by.map(letterOf).join("")) : undefined;
}

/** Checks all that evaluating relies on. `name` is for messages. */
function readCurve(saved: unknown, model: Model, name: string): Curve {
  const { coordinates } = model, steps: Expression[] = [], depths: number[] = [];
  function stepOf(entry: unknown): Expression | undefined {
    if (typeof entry === "number") return number(entry);
    if (typeof entry === "string") return coordinates.includes(entry) ? symbol(entry) : undefined;
    if (isMapping(entry)) return tableOf(entry, model);
    if (!Array.isArray(entry) || ![2, 3].includes(entry.length)) return undefined;
    const [operation, ...inputs] = entry;
    if (typeof operation !== "string" || !Object.hasOwn(ARITHMETIC, operation)) return undefined;
    if (!inputs.every((i) => Number.isInteger(i) && i >= 0 && i < steps.length)) return undefined;
    const depth = depths[steps.length] = 1 + Math.max(...inputs.map((i) => depths[i] ?? 0));
    const args = inputs.map((i) => steps[i]);
    return depth <= LIMITS.depth ? { kind: "call", operation: operation as Operation, args } : undefined;
  }
  const entries: unknown[] = Array.isArray(saved) && saved.length > 0 && saved.length <= LIMITS.operations
    ? saved
    : [[]];
  for (const entry of entries) {
    steps.push(stepOf(entry) ?? unreadable(`${name} has a curve that is no formula in the problem's coordinates.`));
  }
  return { level: steps.at(-1)!, coordinates };
}

// A tree of patches as three flat lists. `tree` has each node before its lower part and then its upper part: a cut as
// the name of its coordinate, and a patch as its degree, or as its degrees in space and in time. `cuts` and `weights` follow in the same order. A cut along a
// curve is `{ curve }`, with an index into a fourth list, `curves`.

function writePatches(root: PatchTree, { inputs }: Pick<Architecture, "inputs">): Mapping {
  const tree: unknown[] = [], cuts: number[] = [], weights: Float64Array[] = [];
  const curves = new Map([...curvesIn(root)].map((curve, index) => [curve, index]));
  for (const left = [root]; left.length > 0;) {
    const node = left.pop()!;
    if ("axis" in node) {
      tree.push(inputs[node.axis].name);
      cuts.push(node.at);
      left.push(node.above, node.below);
    } else if ("curve" in node) {
      tree.push({ curve: curves.get(node.curve) });
      left.push(node.above, node.below);
    } else {
      tree.push(node.timeDegree === undefined ? node.degree : [node.degree, node.timeDegree]);
      if (node.degree >= 0) weights.push(node.weights);
    }
  }
  const lists = { tree, cuts: writeDoubles([Float64Array.from(cuts)]), weights: writeDoubles(weights) };
  return curves.size > 0 ? { ...lists, curves: [...curves.keys()].map(writeCurve) } : lists;
}

function isDegree(node: unknown): node is number {
  return Number.isInteger(node) && Number(node) >= -1 && Number(node) <= MOST_DEGREE;
}

/** The degrees of the patch that a node stands for, if it is one that a block with these inputs can have. */
function degreesOf(node: unknown, inputs: Architecture["inputs"]): Omit<Patch, "weights"> | undefined {
  if (isDegree(node)) return node < 0 || inputs.length <= LIMITS.patchCoordinates ? { degree: node } : undefined;
  const isPair = Array.isArray(node) && node.length === 2 && node.every((own) => isDegree(own) && own >= 0);
  return isPair && inputs.length > 1 && inputs.at(-1)!.name === "t"
    ? { degree: node[0], timeDegree: node[1] }
    : undefined;
}

/** Checks all that evaluating relies on. `name` is for messages. */
function readPatches(
  saved: unknown,
  { inputs, outputs }: Omit<Architecture, "layers">,
  { model, name }: { model: Model; name: string },
): PatchTree {
  if (!isMapping(saved) || !Array.isArray(saved.tree) || inputs.length > LIMITS.patchCoordinates + 1) {
    unreadable(`${name} is not a tree of patches for this problem.`);
  }
  const tree: unknown[] = saved.tree, names: unknown[] = inputs.map(({ name }) => name);
  const curves = (Array.isArray(saved.curves) ? saved.curves : []).map((curve) => readCurve(curve, model, name));
  const curveOf = (node: unknown): Curve | undefined =>
    isMapping(node) && typeof node.curve === "number" ? curves[node.curve] : undefined;
  const stray = tree.findIndex((node) => !degreesOf(node, inputs) && !names.includes(node) && !curveOf(node));
  if (stray >= 0) {
    unreadable(
      `${name} has ${quote(tree[stray])} in its tree, which is no coordinate, curve or degree up to ${MOST_DEGREE}.`,
    );
  }
  const degrees = tree.flatMap((node) => degreesOf(node, inputs) ?? []), most = LIMITS.savedPatches;
  const cutCount = tree.filter((node) => names.includes(node)).length;
  if (degrees.length > most) {
    unreadable(`${name} has ${counted(degrees.length, "patch")}, and the limit is ${counted(most, "patch")}.`);
  }
  const sizeOf = (own: Omit<Patch, "weights">): number =>
    own.degree < 0 ? 0 : modesIn(own, inputs.length).length * outputs.length;
  const count = degrees.reduce((sum, own) => sum + sizeOf(own), 0);
  if (count === 0) unreadable(`${name} has no patch with weights.`);
  const cuts = readDoubles(saved.cuts, cutCount) ??
    unreadable(`${name} does not hold the ${counted(cutCount, "cut")} of its tree.`);
  const weights = readDoubles(saved.weights, count) ??
    unreadable(`${name} does not hold the ${counted(count, "weight")} of its patches.`);
  if (!weights.every(Number.isFinite)) unreadable(`${name} has a weight that is not finite.`);

  let node = 0, cut = 0, weight = 0;
  function next(box: Box, depth: number): PatchTree {
    if (node === tree.length) unreadable(`${name} has a cut that lacks a part.`);
    if (depth > LIMITS.patchDepth) unreadable(`${name} has more than ${LIMITS.patchDepth} cuts within one another.`);
    const entry = tree[node++], own = degreesOf(entry, inputs);
    if (own) return { ...own, weights: weights.slice(weight, weight += sizeOf(own)) };
    const curve = curveOf(entry);
    if (curve) {
      const below = next(box, depth + 1), above = next(box, depth + 1);
      if ("axis" in below || "axis" in above || below.degree < 0 || above.degree < 0) {
        unreadable(`${name} has a side of a curve that is no patch.`);
      }
      return curvedCut(curve, below, above);
    }
    const axis = names.indexOf(entry), at = cuts[cut++], [low, high] = box[axis];
    if (!(low < at && at < high)) unreadable(`${name} has a cut at ${entry} = ${at}, outside (${low}, ${high}).`);
    const [below, above] = halves(box, { axis, at });
    return { axis, at, below: next(below, depth + 1), above: next(above, depth + 1) };
  }
  const root = next(boxOf(inputs), 0);
  return node === tree.length ? root : unreadable(`${name} has patches that lie outside its tree.`);
}

// A network as JSON: its layers and weights, or else its patches, from which the rest follows.

export function writeNetwork(network: Approximation): Mapping {
  const { inputs, outputs } = network;
  if (network.patches) return { inputs, outputs, patches: writePatches(network.patches, network) };
  return {
    inputs,
    layers: network.layers,
    outputs,
    ...network.plain && { plain: true },
    weights: writeDoubles([network.weights]),
  };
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
  return Number.isInteger(width) && Number(width) > 0 && typeof activation === "string";
}

function fits(saved: Mapping, { coordinates, fields }: Model): saved is Mapping & Architecture {
  const { inputs, layers, outputs, patches } = saved;
  return isListOf(inputs, isRange) && areNamed(inputs, coordinates) &&
    (patches !== undefined || isListOf(layers, isLayer)) &&
    isListOf(outputs, ({ scale }) => Number.isFinite(scale)) && areNamed(outputs, fields);
}

/** Checks all that the engine relies on, since it reads the weights by address. `name` is for messages. */
export function readNetwork(saved: unknown, model: Model, name: string): Approximation {
  if (!isMapping(saved) || !fits(saved, model)) unreadable(`${name} is not a network for this problem.`);
  if (saved.patches !== undefined) return patchesOver(readPatches(saved.patches, saved, { model, name }), saved);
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
  try {
    for (const { activation } of layers) activated(activation, symbol("z"));
  } catch (error) {
    if (error instanceof InputError) unreadable(`${name} has an activation that is not valid. ${error.message}`);
    throw error;
  }
  return { inputs, layers, outputs, ...saved.plain && { plain: true }, weights };
}
