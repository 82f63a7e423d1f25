import { quote, refuse, suggest } from "./wording.ts";

/** Refuses options of the function `owner` that are no mapping, or that have a key other than `keys`. */
export function checkKeys(options: unknown, keys: readonly string[], owner: string): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    refuse(`the options of ${owner}`, `expected a mapping such as { ${keys[0]}: 100 }, not ${quote(options)}.`);
  }
  for (const key of Object.keys(options).filter((key) => !keys.includes(key))) {
    refuse(`the option ${quote(key)}`, `${owner} has no such option. ${suggest(key, keys)}`);
  }
}
