/** A test that runs only with HLCONC_SLOW=1. `.ci/run slow` picks these out by the mark on their names. */
export function slowTest(name: string, fn: () => Promise<void>): void {
  Deno.test(`${name} [slow]`, { ignore: Deno.env.get("HLCONC_SLOW") !== "1" }, fn);
}
