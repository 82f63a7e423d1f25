// parseArgs of @std/cli over minimist, for machines that cannot reach JSR.
// @ts-types="@types/minimist"
import minimist from "minimist";

type Names = string | readonly string[];

export interface ParseOptions {
  "--"?: boolean;
  alias?: Record<string, Names>;
  boolean?: boolean | Names;
  default?: Record<string, unknown>;
  stopEarly?: boolean;
  string?: Names;
  collect?: Names;
  unknown?: (arg: string, key?: string, value?: unknown) => unknown;
}

export type Args = { _: (string | number)[] } & Record<string, unknown>;

export function parseArgs(args: readonly string[], options: ParseOptions = {}): Args {
  const { unknown, collect = [] } = options;
  const parsed: Args = minimist([...args], {
    ...options as minimist.Opts,
    unknown: (arg: string): boolean => unknown?.(arg, /^--?([^=]+)/.exec(arg)?.[1]) !== false,
  });
  // minimist collects every repeated flag; the standard library keeps the last unless asked.
  const collected = [collect].flat();
  for (const [key, value] of Object.entries(parsed)) {
    if (Array.isArray(value) && !["_", "--", ...collected].includes(key)) parsed[key] = value.at(-1);
  }
  for (const key of collected) parsed[key] = [parsed[key] ?? []].flat();
  return parsed;
}
