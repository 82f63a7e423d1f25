// The part of @std/assert that the tests use, over node:assert, for machines that cannot reach JSR.
import { AssertionError, deepStrictEqual, notDeepStrictEqual, strictEqual } from "node:assert";
import { inspect } from "node:util";

type ErrorClass<E extends Error> = abstract new (...args: never[]) => E;

function check(holds: boolean, actual: unknown, relation: string, expected: unknown, msg?: string): void {
  if (!holds) fail(`Expected ${inspect(actual)} ${relation} ${inspect(expected)}${msg ? `: ${msg}` : ""}`);
}

export function fail(msg?: string): never {
  throw new AssertionError({ message: msg ?? "Failed assertion" });
}

export function assert(expr: unknown, msg = "Expected a truthy value"): asserts expr {
  if (!expr) fail(msg);
}

export function assertFalse(
  expr: unknown,
  msg = "Expected a falsy value",
): asserts expr is false | 0 | "" | null | undefined {
  if (expr) fail(msg);
}

export function assertExists<T>(actual: T, msg?: string): asserts actual is NonNullable<T> {
  check(actual !== null && actual !== undefined, actual, "not to be null or", undefined, msg);
}

export function assertEquals<T>(actual: T, expected: T, msg?: string): void {
  // The standard library counts 0 and -0 as equal.
  if (actual !== expected) deepStrictEqual(actual, expected, ...(msg ? [msg] : []) as []);
}

export function assertNotEquals<T>(actual: T, expected: T, msg?: string): void {
  notDeepStrictEqual(actual, expected, ...(msg ? [msg] : []) as []);
}

export function assertStrictEquals<T>(actual: unknown, expected: T, msg?: string): asserts actual is T {
  strictEqual(actual, expected, ...(msg ? [msg] : []) as []);
}

export function assertAlmostEquals(actual: number, expected: number, tolerance?: number, msg?: string): void {
  tolerance ??= Number.isFinite(expected) ? Math.abs(expected * 1e-7) : 1e-7;
  const close = Object.is(actual, expected) || Math.abs(actual - expected) <= tolerance;
  check(close, actual, `to be within ${tolerance} of`, expected, msg);
}

export function assertLess<T>(actual: T, expected: T, msg?: string): void {
  check(actual < expected, actual, "<", expected, msg);
}

export function assertLessOrEqual<T>(actual: T, expected: T, msg?: string): void {
  check(actual <= expected, actual, "<=", expected, msg);
}

export function assertGreater<T>(actual: T, expected: T, msg?: string): void {
  check(actual > expected, actual, ">", expected, msg);
}

export function assertGreaterOrEqual<T>(actual: T, expected: T, msg?: string): void {
  check(actual >= expected, actual, ">=", expected, msg);
}

export function assertStringIncludes(actual: string, expected: string, msg?: string): void {
  check(actual.includes(expected), actual, "to contain", expected, msg);
}

export function assertMatch(actual: string, expected: RegExp, msg?: string): void {
  check(expected.test(actual), actual, "to match", expected, msg);
}

export function assertInstanceOf<T>(
  actual: unknown,
  type: abstract new (...args: never[]) => T,
  msg?: string,
): asserts actual is T {
  check(actual instanceof type, actual, "to be an instance of", type.name, msg);
}

function checkThrown(error: unknown, type?: ErrorClass<Error> | string, includes?: string, msg?: string): unknown {
  if (typeof type === "function") {
    assertInstanceOf(error, type, msg);
    if (includes !== undefined) assertStringIncludes(error.message, includes, msg);
  }
  return error;
}

export function assertThrows(fn: () => unknown, msg?: string): unknown;
export function assertThrows<E extends Error = Error>(
  fn: () => unknown,
  type: ErrorClass<E>,
  includes?: string,
  msg?: string,
): E;
export function assertThrows(
  fn: () => unknown,
  type?: ErrorClass<Error> | string,
  includes?: string,
  msg?: string,
): unknown {
  try {
    fn();
  } catch (error) {
    return checkThrown(error, type, includes, msg);
  }
  fail(`Expected the function to throw: ${typeof type === "string" ? type : msg ?? fn}`);
}

export function assertRejects(fn: () => PromiseLike<unknown>, msg?: string): Promise<unknown>;
export function assertRejects<E extends Error = Error>(
  fn: () => PromiseLike<unknown>,
  type: ErrorClass<E>,
  includes?: string,
  msg?: string,
): Promise<E>;
export async function assertRejects(
  fn: () => PromiseLike<unknown>,
  type?: ErrorClass<Error> | string,
  includes?: string,
  msg?: string,
): Promise<unknown> {
  return await fn().then(
    () => fail(`Expected the function to reject: ${typeof type === "string" ? type : msg ?? fn}`),
    (error: unknown) => checkThrown(error, type, includes, msg),
  );
}
