// parse and stringify of @std/yaml over js-yaml, for machines that cannot reach JSR.
// @ts-types="@types/js-yaml"
import { CORE_SCHEMA, DEFAULT_SCHEMA, dump, FAILSAFE_SCHEMA, JSON_SCHEMA, load, YAMLException } from "js-yaml";

const SCHEMAS = { failsafe: FAILSAFE_SCHEMA, json: JSON_SCHEMA, core: CORE_SCHEMA, default: DEFAULT_SCHEMA };

export interface ParseOptions {
  schema?: keyof typeof SCHEMAS;
  allowDuplicateKeys?: boolean;
}

export interface StringifyOptions {
  indent?: number;
  flowLevel?: number;
  lineWidth?: number;
  skipInvalid?: boolean;
  sortKeys?: boolean;
}

export function parse(content: string, options: ParseOptions = {}): unknown {
  try {
    return load(content, { schema: SCHEMAS[options.schema ?? "default"], json: options.allowDuplicateKeys }) ?? null;
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const { reason, mark } = error;
    throw new SyntaxError(
      mark ? `${reason} at line ${mark.line + 1}, column ${mark.column + 1}:\n${mark.snippet}` : reason,
    );
  }
}

export function stringify(data: unknown, options: StringifyOptions = {}): string {
  return dump(data, options);
}
