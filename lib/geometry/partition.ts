/** A k-d tree of boxes that is being refined, and the seams between its leaves. It knows nothing of what a leaf holds. */
import { type Box, halves } from "../expression/cells.ts";

/** A cut along an axis, at this part of a box's length. */
export interface Division {
  readonly axis: number;
  readonly part: number;
}

export class Cell<Content> {
  cut?: { readonly axis: number; readonly at: number; readonly parts: readonly [Cell<Content>, Cell<Content>] };

  /** A leaf outside the region has no content. */
  constructor(readonly box: Box, public content?: Content) {}

  /** Cuts a leaf in two, by default in the middle. */
  split(axis: number, at: number = (this.box[axis][0] + this.box[axis][1]) / 2): readonly Cell<Content>[] {
    const [below, above] = halves(this.box, { axis, at });
    this.content = undefined;
    this.cut = { axis, at, parts: [new Cell(below), new Cell(above)] };
    return this.cut.parts;
  }

  /** Changes its cut and its content for those of another cell with the same box. */
  exchange(other: Cell<Content>): void {
    [this.cut, other.cut, this.content, other.content] = [other.cut, this.cut, other.content, this.content];
  }

  /** The leaves that have content. */
  leaves(found: Cell<Content>[] = []): Cell<Content>[] {
    if (this.content) found.push(this);
    for (const part of this.cut?.parts ?? []) part.leaves(found);
    return found;
  }
}

/** Two leaves that meet: the first ends along `axis` where the second begins, or where the domain wraps round to it. */
export type Contact<Content> = readonly [below: Cell<Content>, above: Cell<Content>, axis: number];

function touch<Content>(below: Cell<Content>, above: Cell<Content>, axis: number, found: Contact<Content>[]): void {
  for (let k = 0; k < below.box.length; k++) {
    const low = Math.max(below.box[k][0], above.box[k][0]), high = Math.min(below.box[k][1], above.box[k][1]);
    // Cuts that were meant to meet may miss by rounding.
    if (k !== axis && high - low <= 8 * Number.EPSILON * Math.abs(high)) return;
  }
  if (below.cut) {
    if (below.cut.axis !== axis) touch(below.cut.parts[0], above, axis, found);
    touch(below.cut.parts[1], above, axis, found);
  } else if (above.cut) {
    touch(below, above.cut.parts[0], axis, found);
    if (above.cut.axis !== axis) touch(below, above.cut.parts[1], axis, found);
  } else if (below.content && above.content) found.push([below, above, axis]);
}

/** Every pair of leaves with a face in common, across the `periodic` axes too. There is no rule of balance. */
export function contactsIn<Content>(root: Cell<Content>, periodic: readonly number[]): Contact<Content>[] {
  const found: Contact<Content>[] = [];
  (function visit({ cut }: Cell<Content>): void {
    if (!cut) return;
    touch(...cut.parts, cut.axis, found);
    cut.parts.forEach(visit);
  })(root);
  for (const axis of periodic) touch(root, root, axis, found);
  return found;
}

export const volumeOf = (box: Box): number => box.reduce((volume, [low, high]) => volume * (high - low), 1);

/** The divisions that halve a box along these axes. */
export const inHalf = (axes: readonly number[]): Division[] => axes.map((axis) => ({ axis, part: 0.5 }));
