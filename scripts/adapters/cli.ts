// parseArgs of @std/cli over that of node:util, for machines that cannot reach JSR. The parsers on npm are CommonJS, whose
// loader would take a tenth of a small solve's time.
import { parseArgs as parse, type ParseArgsOptionsConfig } from "node:util";

export interface ParseOptions {
  boolean?: readonly string[];
  string?: readonly string[];
  collect?: readonly string[];
}

export type Args = { _: (string | number)[] } & Record<string, unknown>;

export function parseArgs(
  args: readonly string[],
  { boolean = [], string = [], collect = [] }: ParseOptions = {},
): Args {
  const options: ParseArgsOptionsConfig = {};
  for (const name of boolean) options[name] = { type: "boolean", default: false };
  for (const name of string) options[name] = { type: "string" };
  for (const name of collect) options[name] = { type: "string", multiple: true, default: [] };
  const { values, positionals } = parse({ args: [...args], options, strict: false });
  return { ...values, _: positionals };
}
