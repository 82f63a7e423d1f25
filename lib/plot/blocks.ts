/** Tells the time blocks of a report apart. */
import type { BlockReport, Report } from "../solution/report.ts";
import { seriesColour } from "./colour.ts";

const MOST_BLOCKS = 24, MOST_KEYS = 6;

export interface ShownBlock {
  readonly block: BlockReport;
  readonly colour: string;
  /** Empty for the only block, and for most among many: their colours run in order. */
  readonly label: string;
}

function spaced(count: number, most: number): number[] {
  const length = Math.min(count, most);
  return Array.from({ length }, (_, i) => Math.round(i * (count - 1) / Math.max(length - 1, 1)));
}

/** Every block, or some from first to last if there are too many to draw; and a note if so. */
export function shownBlocks({ blocks }: Pick<Report, "blocks">): { shown: ShownBlock[]; notes: string[] } {
  const indices = spaced(blocks.length, MOST_BLOCKS), named = spaced(indices.length, MOST_KEYS);
  return {
    shown: indices.map((index, i) => ({
      block: blocks[index],
      colour: seriesColour(i, indices.length),
      label: blocks.length > 1 && named.includes(i) ? `block ${index + 1}` : "",
    })),
    notes: indices.length < blocks.length
      ? [`Training is drawn for ${indices.length} of ${blocks.length} blocks.`]
      : [],
  };
}
