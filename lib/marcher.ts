/**
 * Block time marching. Time is cut into blocks, each with a network of its own. In `basic` marching a block matches the
 * network before it at its own start. In `extended` marching it also matches, at every earlier start, the network that
 * ended there, and the initial conditions at the first. The marcher is handed its trainer, and knows nothing else.
 */

/** An interval of time. */
export type Span = readonly [start: number, end: number];

/** What the marcher reads of a trained block. A steady problem has one block, with no span. */
export interface Marched {
  readonly finished: boolean;
  readonly report: { readonly t?: Span; readonly stopped?: true };
}

/** Where the block after `blocks` starts. */
const startAfter = (time: Span, blocks: readonly Marched[]): number => blocks.at(-1)?.report.t?.[1] ?? time[0];

/**
 * The last `count` starts that the block after `blocks` can match, each with the block that ended there. The last is its
 * own, and the first time has no block but the initial conditions.
 */
export function startsAfter<Block extends Marched>(
  time: Span,
  blocks: readonly Block[],
  count: number,
): { time: number; block?: Block }[] {
  const later = blocks.slice(-count).map((block) => ({ time: block.report.t![1], block }));
  return [{ time: time[0] }, ...later].slice(-count);
}

/** The end of a step of about `length`. What is left is cut evenly, so that the last step is not a tiny one. */
export function nextEnd([start, end]: Span, length: number): number {
  const count = Math.ceil((end - start) / length - 0.15);
  return count <= 1 ? end : start + (end - start) / count;
}

/** The next of `count` equal blocks. A solution that is extended keeps the length that its blocks had. */
export function equalSpan(time: Span, blocks: readonly Marched[], count: number): Span {
  const [first, last] = time, start = startAfter(time, blocks), length = (last - first) / count;
  const had = blocks.length > 0 ? blocks[0].report.t![1] - first : length;
  if (Math.abs(had / length - 1) > 1e-6) return [start, nextEnd([start, last], had)];
  return [start, blocks.length + 1 >= count ? last : first + (last - first) * (blocks.length + 1) / count];
}

/** The blocks are finished, and reach the last time or an event that stops the march. */
export function isComplete(time: Span | undefined, blocks: readonly Marched[]): boolean {
  const last = blocks.at(-1);
  return last !== undefined && last.finished && (!time || last.report.stopped || last.report.t![1] >= time[1]);
}

/** What a march is handed. */
export interface Marching<Block, Reason> {
  readonly time?: Span;
  /** Trains the block after these. */
  train(before: readonly Block[]): Promise<Block>;
  /** Why no block can usefully follow these, if so. */
  whyStop?(blocks: readonly Block[]): Reason | undefined;
  onBlock?(): Promise<void>;
}

/** Adds to `blocks` until they reach the last time. Returns why it stopped short, if it did. */
export async function marchOn<Block extends Marched, Reason>(
  blocks: Block[],
  { time, train, whyStop, onBlock }: Marching<Block, Reason>,
): Promise<Reason | undefined> {
  while (!isComplete(time, blocks)) {
    const reason = blocks.length > 0 ? whyStop?.(blocks) : undefined;
    if (reason) return reason;
    blocks.push(await train(blocks));
    await onBlock?.();
  }
}
