/** All that a solve has made so far: what a solution evaluates, what is saved, and what a later solve resumes. */
import { counted, quote, refuse } from "../core/errors.ts";
import { remember } from "../core/remember.ts";
import { neg } from "../expression/build.ts";
import { transform } from "../expression/walk.ts";
import type { Curve } from "../geometry/region.ts";
import { layout } from "../network.ts";
import type { Model } from "../problem/model.ts";
import { mirrored } from "../problem/rewrite/forward.ts";
import type { StoredProblem } from "../problem/store.ts";
import { modesIn } from "./patches/basis.ts";
import { type Approximation, curvedCut, patchesOver, type PatchTree, type Sides } from "./patches/tree.ts";
import type { BlockReport, Report } from "./report.ts";

/** A trained block. It never changes once made. */
export interface Block {
  /** Its fields. In a problem with time, the last input is `t`, and that input's range is the block. */
  readonly network: Approximation;
  /** Its estimated error (network less truth), in consecutive parts of the block. Empty if none could be made. */
  readonly error: readonly Approximation[];
  /** In an eigenproblem: the same two of each mode after the first. */
  readonly further?: readonly Pick<Block, "network" | "error">[];
  /** False only in the last block, if its training was cut short. A resumed solve goes on training it. */
  readonly finished: boolean;
  /** What the solver hands to the next block: plain JSON, with finite numbers, that only the solver reads. */
  readonly notes: unknown;
  readonly report: BlockReport;
}

export interface Run {
  readonly problem: StoredProblem;
  /** At least one. They rise in time and leave no gap, but may stop short of the end to which time is marched. */
  readonly blocks: readonly Block[];
  /** `report.blocks[i]` is `blocks[i].report`. Every number in it is finite. */
  readonly report: Report;
  /** If the problem was rewritten: the same run as the solver made it, which is what is saved and resumed. */
  readonly marched?: Run;
}

/** A run with its auxiliary fields, and in the order and the time of its march. */
export const asMarched = (run: Run): Run => run.marched ?? run;

// Picks one mode of a solved eigenproblem.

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

// The run of a rewritten problem as its user sees it: without auxiliary fields, and in the user's time.

const mirroredCurve = remember(({ level, coordinates }: Curve): Curve => ({
  level: transform(level, (node) => node.kind === "symbol" && node.name === "t" ? neg(node) : undefined),
  coordinates,
}));

/** Along each axis, a mode is odd or even with its degree, so a mirror in time only changes signs. */
function shownPatches(tree: PatchTree, model: Model): PatchTree {
  const { coordinates: { length: dimensions }, fields: { length: all }, auxiliary, negated } = model;
  if ("axis" in tree) {
    const [below, above] = [tree.below, tree.above].map((part) => shownPatches(part, model));
    const isMirrored = negated && tree.axis === dimensions - 1;
    return isMirrored ? { ...tree, at: 0 - tree.at, below: above, above: below } : { ...tree, below, above };
  }
  if ("curve" in tree) {
    const [below, above] = [tree.below, tree.above].map((part) => shownPatches(part, model) as Sides);
    return curvedCut(negated ? mirroredCurve(tree.curve) : tree.curve, below, above);
  }
  if (tree.degree < 0) return tree;
  const kept = all - auxiliary.length, modes = modesIn(tree, dimensions);
  const weights = new Float64Array(modes.length * kept).map((_, i) => {
    const mode = Math.floor(i / kept), weight = tree.weights[mode * all + i % kept];
    return negated && modes[mode].at(-1)! % 2 === 1 ? -weight : weight;
  });
  return { ...tree, weights };
}

function shownNetwork(network: Approximation, model: Model): Approximation {
  const time = network.inputs.at(-1)!, [low, high] = mirrored([time.low, time.high]);
  const inputs = model.negated ? network.inputs.with(-1, { ...time, low, high }) : network.inputs;
  const outputs = network.outputs.slice(0, model.fields.length - model.auxiliary.length);
  if (network.patches) return patchesOver(shownPatches(network.patches, model), { inputs, outputs });
  const places = layout(network), [first] = places, last = places.at(-1)!;
  const end = last.matrix + outputs.length * last.columns, weights = network.weights.slice(0, end + outputs.length);
  weights.set(network.weights.subarray(last.bias, last.bias + outputs.length), end);
  for (let row = 1; model.negated && row <= first.rows; row++) weights[row * first.columns - 1] *= -1;
  return { ...network, inputs, outputs, weights };
}

// A long march is shown at each checkpoint, and its earlier blocks do not change.
const known = new WeakMap<Block, Block>();

function shownBlock(block: Block, model: Model): Block {
  if (!known.has(block)) {
    const error = block.error.map((part) => shownNetwork(part, model)), { report } = block;
    known.set(block, {
      ...block,
      network: shownNetwork(block.network, model),
      ...block.further && {
        further: block.further.map(({ network, error }) => ({
          network: shownNetwork(network, model),
          error: error.map((part) => shownNetwork(part, model)),
        })),
      },
      ...model.negated ? { error: error.reverse(), report: { ...report, t: mirrored(report.t!) } } : { error },
    });
  }
  return known.get(block)!;
}

/** `model` is the one that was solved. */
export function shownRun(marched: Run, model: Model): Run {
  if (!model.negated && model.auxiliary.length === 0) return marched;
  const blocks = marched.blocks.map((block) => shownBlock(block, model));
  if (model.negated) blocks.reverse();
  return { ...marched, blocks, report: { ...marched.report, blocks: blocks.map(({ report }) => report) }, marched };
}
