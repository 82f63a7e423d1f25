/** `by` has one letter for each differentiation. A coordinate with a longer name borrows a private-use character. */

const PRIVATE_USE = { first: 0xe000, last: 0xf8ff };

const letters = new Map<string, string>(), names = new Map<string, string>();

/** The letter that stands for a coordinate in `by`. It lasts only for this process: never save, show or sort it. */
export function letterOf(coordinate: string): string {
  if (coordinate.length === 1) return coordinate;
  if (!letters.has(coordinate)) {
    const code = PRIVATE_USE.first + letters.size, letter = String.fromCharCode(code);
    if (code > PRIVATE_USE.last) {
      throw new RangeError(`Cannot name ${coordinate}: too many coordinates have been named`);
    }
    letters.set(coordinate, letter);
    names.set(letter, coordinate);
  }
  return letters.get(coordinate)!;
}

/** The coordinate for which a letter of `by` stands. A coordinate's name stands for itself. */
export function coordinateOf(letter: string): string {
  return names.get(letter) ?? letter;
}

/** The coordinate of each differentiation in `by`. */
export function coordinatesIn(by: string): string[] {
  return [...by].map(coordinateOf);
}

/** How often `by` differentiates by a coordinate. */
export function timesIn(by: string, coordinate: string): number {
  return by.split(letterOf(coordinate)).length - 1;
}

/** The `by` of a repeated derivative by one coordinate. */
export function repeated(coordinate: string, times: number): string {
  return letterOf(coordinate).repeat(times);
}

/** Orders derivatives by their coordinates' names, so that no result depends on which name came first in a process. */
export function compareBy(a: string, b: string): number {
  const [first, second] = [a, b].map((by) => coordinatesIn(by).join(" "));
  return first < second ? -1 : first > second ? 1 : 0;
}

/** The suffix that a user writes for `by`: "", "_xx" or "_depth_depth". */
export function suffixOf(by: string): string {
  const parts = coordinatesIn(by);
  return by === "" ? "" : `_${parts.join(parts.some((name) => name.length > 1) ? "_" : "")}`;
}
