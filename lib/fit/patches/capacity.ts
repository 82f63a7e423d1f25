/** How many patches fit in memory, and the refusal of a problem that needs more before it is refined at all. */
import { LIMITS } from "../../core/limits.ts";
import { counted, refuse } from "../../core/wording.ts";
import { agglomerate } from "../../engine/agglomerate.ts";
import { costOf, type Element } from "../../engine/frontal.ts";
import { widthAt } from "../../patches/shape.ts";
import type { Layout } from "./layout.ts";
import type { Leaf } from "./leaf.ts";

/** The doubles that the factors of a first fit may take: 1,500 MB, of the engine's 2,048. */
const MEMORY = 1500 * 2 ** 17;
/** A patch's factor and its coupling to seams take at least this many times the square of its weights, and all factors at most that. */
const FILL = { least: 1.4, most: 20 } as const;

const widthIn = ({ shape }: Layout): number => widthAt(shape, shape.degree);

/** No more patches than this can fit, however they lie. */
export function capacityOf(layout: Layout): number {
  return Math.min(Math.floor(MEMORY / (FILL.least * widthIn(layout) ** 2)), LIMITS.patches);
}

/** Whether the factors of these patches fit. With three coordinates, the degree on seams gives way until they do. */
export function fitInMemory(layout: Layout, leaves: readonly Leaf[]): boolean {
  const width = widthIn(layout);
  if (layout.box.length > 2 || FILL.most * leaves.length * width ** 2 < MEMORY) return true;
  const elements = leaves.map(({ seams }) => ({ groups: seams.map(({ seam }) => seam) }));
  const own = elements.map(({ groups }) => width * groups.reduce((sum, { size }) => sum + size, width));
  // The seams are eliminated twice: for the fit, and for its estimate.
  return own.reduce((a, b) => a + b, 2 * costOf(agglomerate(elements as unknown as Element[])).memory) < MEMORY;
}

/** `patches` is how many the problem needs at least. */
export function refuseAsTooLarge(layout: Layout, patches: number): never {
  const limit = `${(MEMORY / 2 ** 17).toLocaleString("en")} MB`, fields = counted(layout.shape.fields, "field");
  refuse(
    "this problem",
    capacityOf(layout) < 1
      ? `it is too large for memory. One patch with ${fields} needs more than ${limit}. Solve for fewer fields at once.`
      : `it is too large for memory. Its breaks and narrow features need ${counted(patches, "patch")} or more, ` +
        `whose factors do not fit in ${limit}. Solve a part of the domain, such as one period or one side of a ` +
        "symmetry, or replace fine detail by its average.",
  );
}
