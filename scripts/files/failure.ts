import { InputError } from "../../lib/core/errors.ts";

/** Causes that the user can put right by naming another path. */
const WRONG_PATH: ReadonlyMap<string, string> = new Map([
  ["ENOENT", "there is no such file or folder; check the path"],
  ["EISDIR", "it is a folder; name a file"],
  ["ENOTDIR", "a part of the path is a file, not a folder"],
  ["EACCES", "permission is denied"],
  ["EPERM", "permission is denied"],
  ["EROFS", "the disk is read-only"],
  ["ELOOP", "its symbolic links form a loop"],
  ["ENAMETOOLONG", "the name is too long"],
]);

/** An error of the operating system, in words. `action` completes "Cannot …". Other errors pass through. */
export function fileFailure(action: string, cause: unknown): unknown {
  if (!(cause instanceof Error) || cause instanceof InputError) return cause;
  const wrong = WRONG_PATH.get("code" in cause ? String(cause.code) : "");
  if (wrong) return new InputError(`Cannot ${action}: ${wrong}.`, { cause });
  const full = /no space|not enough space|quota|too large/i.test(cause.message);
  const reason = full ? "the disk is full or a quota is reached. Free some space and try again" : cause.message;
  return new Error(`Cannot ${action}: ${reason}.`, { cause });
}

/** A piece of the user's file, short enough and safe to show in a terminal. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
