/** The step rules that the Gauss-Newton methods share: a step is shortened, or damped, until it is accepted. */

/** True accepts the step and false halves it. A number is the factor on its length. */
type Verdict = boolean | number;

/** The first length that `trial` accepts, if there is one from `longest` down to `shortest`. */
export async function backtrack(
  trial: (length: number) => Verdict | Promise<Verdict>,
  { longest = 1, shortest }: { longest?: number; shortest: number },
): Promise<number | undefined> {
  for (let length = longest; length >= shortest;) {
    const verdict = await trial(length);
    if (verdict === true) return length;
    length *= verdict === false ? 0.5 : verdict;
  }
  return undefined;
}

/**
 * The first damping that `trial` accepts, from `least` up to `most`. It rises by 2, then 4, then 8 and so on (Nielsen), and at
 * once to `floor`.
 */
export async function dampen(
  trial: (damping: number) => Promise<boolean>,
  { least, floor = 0, most }: { least: number; floor?: number; most: number },
): Promise<number | undefined> {
  for (let damping = least, rise = 2; damping <= most; damping = Math.max(rise * damping, floor), rise *= 2) {
    if (await trial(damping)) return damping;
  }
  return undefined;
}
