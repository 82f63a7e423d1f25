/** The step rule that the Gauss-Newton methods share: a step along a direction is shortened until it is accepted. */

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
