/**
 * A tree of patches as three flat lists. `tree` has each node before its lower part and then its upper part: a cut as
 * the name of its coordinate, and a patch as its degree. `cuts` and `weights` follow in the same order. A cut along a
 * curve is `{ curve }`, with an index into a fourth list, `curves`.
 */
import { LIMITS } from "../../core/limits.ts";
import { counted, quote } from "../../core/wording.ts";
import { type Architecture, boxOf } from "../../network.ts";
import { MOST_DEGREE, widthOf } from "../../patches/basis.ts";
import { type Box, type Curve, curvedCut, curvesIn, halves, type Patches } from "../../patches/tree.ts";
import type { Model } from "../../problem/model.ts";
import { readCurve, writeCurve } from "./curves.ts";
import { readDoubles, writeDoubles } from "./doubles.ts";
import { isMapping, type Mapping, unreadable } from "./section.ts";

export function writePatches(root: Patches, { inputs }: Pick<Architecture, "inputs">): Mapping {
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
      tree.push(node.degree);
      if (node.degree >= 0) weights.push(node.weights);
    }
  }
  const lists = { tree, cuts: writeDoubles([Float64Array.from(cuts)]), weights: writeDoubles(weights) };
  return curves.size > 0 ? { ...lists, curves: [...curves.keys()].map(writeCurve) } : lists;
}

function isDegree(node: unknown): node is number {
  return Number.isInteger(node) && Number(node) >= -1 && Number(node) <= MOST_DEGREE;
}

/** Checks all that evaluating relies on. `name` is for messages. */
export function readPatches(
  saved: unknown,
  { inputs, outputs }: Omit<Architecture, "layers">,
  { model, name }: { model: Model; name: string },
): Patches {
  if (!isMapping(saved) || !Array.isArray(saved.tree) || inputs.length > LIMITS.patchCoordinates) {
    unreadable(`${name} is not a tree of patches for this problem.`);
  }
  const tree: unknown[] = saved.tree, names: unknown[] = inputs.map(({ name }) => name);
  const curves = (Array.isArray(saved.curves) ? saved.curves : []).map((curve) => readCurve(curve, model, name));
  const curveOf = (node: unknown): Curve | undefined =>
    isMapping(node) && typeof node.curve === "number" ? curves[node.curve] : undefined;
  const stray = tree.findIndex((node) => !isDegree(node) && !names.includes(node) && !curveOf(node));
  if (stray >= 0) {
    unreadable(
      `${name} has ${quote(tree[stray])} in its tree, which is no coordinate, curve or degree up to ${MOST_DEGREE}.`,
    );
  }
  const degrees = tree.filter(isDegree), most = LIMITS.savedPatches;
  const cutCount = tree.filter((node) => names.includes(node)).length;
  if (degrees.length > most) {
    unreadable(`${name} has ${counted(degrees.length, "patch")}, and the limit is ${counted(most, "patch")}.`);
  }
  const sizeOf = (degree: number): number => degree < 0 ? 0 : widthOf(inputs.length, degree) * outputs.length;
  const count = degrees.reduce((sum, degree) => sum + sizeOf(degree), 0);
  if (count === 0) unreadable(`${name} has no patch with weights.`);
  const cuts = readDoubles(saved.cuts, cutCount) ??
    unreadable(`${name} does not hold the ${counted(cutCount, "cut")} of its tree.`);
  const weights = readDoubles(saved.weights, count) ??
    unreadable(`${name} does not hold the ${counted(count, "weight")} of its patches.`);
  if (!weights.every(Number.isFinite)) unreadable(`${name} has a weight that is not finite.`);

  let node = 0, cut = 0, weight = 0;
  function next(box: Box, depth: number): Patches {
    if (node === tree.length) unreadable(`${name} has a cut that lacks a part.`);
    if (depth > LIMITS.patchDepth) unreadable(`${name} has more than ${LIMITS.patchDepth} cuts within one another.`);
    const entry = tree[node++];
    if (isDegree(entry)) return { degree: entry, weights: weights.slice(weight, weight += sizeOf(entry)) };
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
