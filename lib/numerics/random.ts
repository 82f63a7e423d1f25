/** A stream of numbers, uniform in [0, 1). */
export type Random = () => number;

function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return (word ^ (word >>> 16)) >>> 0;
}

/** A seed for one purpose, so that no draw depends on how many draws came before it. */
export function deriveSeed(seed: number, ...purpose: readonly (number | string)[]): number {
  let word = mix(seed ^ mix(Math.floor(seed / 2 ** 32) + 0x9e3779b9));
  for (const letter of purpose.join("/")) word = mix(word + letter.charCodeAt(0) + 0x9e3779b9);
  return word;
}

/** Two 32-bit counters, each scrambled, joined into 53 random bits. */
export function seededRandom(seed: number): Random {
  let high = deriveSeed(seed, "high"), low = deriveSeed(seed, "low");
  return (): number => {
    high = (high + 0x9e3779b9) | 0;
    low = (low + 0x7f4a7c15) | 0;
    return ((mix(high) >>> 5) * 2 ** 26 + (mix(low) >>> 6)) / 2 ** 53;
  };
}

/** A standard normal draw, by the Box-Muller transform. */
export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}
