/** The one memory that every thread and kernel shares, and its allocator. Addresses count doubles, not bytes. */

const PAGE = 8192;
/** 2 GiB, so that a byte address is a positive 32-bit integer. */
export const MAX_PAGES = 32768;
/** The doubles that the engine can hold at once. */
export const CAPACITY = MAX_PAGES * PAGE;
/** The lowest addresses belong to the thread pool's control words. */
const RESERVED = 64;
/** Growing interrupts every thread, so it takes 16 MB to spare. Pages that are never touched cost nothing. */
const GROWTH = 256;

export const memory: WebAssembly.Memory = new WebAssembly.Memory({ initial: 16, maximum: MAX_PAGES, shared: true });

/** The free ranges, in order of address. */
const gaps: { start: number; end: number }[] = [{ start: RESERVED, end: CAPACITY }];

/** The engine was asked for more memory than it can have. */
export class OutOfMemory extends Error {
  override name = "OutOfMemory";
}

/** The doubles at an address. Shared memory never moves, so a view stays good when it grows. */
export function view(address: number, length: number): Float64Array {
  return new Float64Array(memory.buffer, address * 8, length);
}

/** Doubles allocated and not yet freed. */
export function inUse(): number {
  return gaps.reduce((used, gap) => used - (gap.end - gap.start), CAPACITY - RESERVED);
}

function release(start: number, end: number): void {
  let at = gaps.findIndex((gap) => gap.start >= end);
  if (at < 0) at = gaps.length;
  gaps.splice(at, 0, { start, end });
  for (const left of [at, at - 1]) {
    if (gaps[left] && gaps[left].end === gaps[left + 1]?.start) gaps[left].end = gaps.splice(left + 1, 1)[0].end;
  }
}

/** Allocations that are freed together. */
export class Arena implements Disposable {
  #ranges: [number, number][] = [];

  /** The doubles that it holds. */
  get size(): number {
    return this.#ranges.reduce((sum, [start, end]) => sum + end - start, 0);
  }

  /** The address of `length` zeros, on a cache line. */
  allocate(length: number): number {
    const start = this.reserve(length);
    view(start, this.#ranges.at(-1)![1] - start).fill(0);
    return start;
  }

  /** The same, holding whatever it last held. */
  reserve(length: number): number {
    const size = Math.ceil(Math.max(length, 1) / 8) * 8;
    const gap = gaps.find(({ start, end }) => end - start >= size);
    if (!gap) {
      const megabytes = (doubles: number): number => Math.ceil(doubles / 2 ** 17);
      throw new OutOfMemory(
        `Cannot allocate ${megabytes(size)} MB: the engine has ${megabytes(CAPACITY)} MB, of which ` +
          `${megabytes(inUse())} MB are in use. Use a smaller network, fewer points or fewer solves at once.`,
      );
    }
    const start = gap.start;
    const missing = Math.ceil((start + size) / PAGE) - memory.buffer.byteLength / 8 / PAGE;
    if (missing > 0) memory.grow(Math.min(missing + GROWTH, MAX_PAGES - memory.buffer.byteLength / 8 / PAGE));
    gap.start += size;
    if (gap.start === gap.end) gaps.splice(gaps.indexOf(gap), 1);
    this.#ranges.push([start, start + size]);
    return start;
  }

  /** The address of a copy of these bytes. */
  store(data: Float64Array | Int32Array | Uint8Array): number {
    const address = this.reserve(data.byteLength / 8);
    new Uint8Array(memory.buffer, address * 8).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    return address;
  }

  [Symbol.dispose](): void {
    for (const [start, end] of this.#ranges.splice(0)) release(start, end);
  }
}

/** A row length of an odd number of cache lines, so that the rows of a matrix do not compete for one cache set. */
export function paddedLength(length: number): number {
  return (Math.ceil(length / 8) | 1) * 8;
}
