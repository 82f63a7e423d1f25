/** Arrays of numbers as the Base64 of little-endian doubles: exact, and half the size of digits. */
import { Buffer } from "node:buffer";

/** The arrays, one after another. Every platform of Deno is little-endian. */
export function writeDoubles(arrays: readonly Float64Array[]): string {
  const parts = arrays.map(({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength));
  return Buffer.concat(parts).toString("base64");
}

/** Undefined unless the text holds exactly `count` doubles. */
export function readDoubles(text: unknown, count: number): Float64Array | undefined {
  const bytes = typeof text === "string" ? Buffer.from(text, "base64") : undefined;
  return bytes?.length === 8 * count ? new Float64Array(new Uint8Array(bytes).buffer) : undefined;
}
