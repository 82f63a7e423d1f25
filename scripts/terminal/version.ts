/** The least version of Deno. Older ones cannot lock a run's folder. */
export const LEAST = [2, 7] as const;

/** What to tell the user of this version, if it is too old. */
export function tooOld(version: string): string | undefined {
  const [major, minor] = version.split(".").map(Number);
  if (major > LEAST[0] || major === LEAST[0] && minor >= LEAST[1]) return undefined;
  return `Cannot run on Deno ${version}: hlconc needs ${LEAST.join(".")} or later. Run "deno upgrade", or put ` +
    '"npx -y deno@2.9.6" in place of "deno".';
}
