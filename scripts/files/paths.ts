import { isAbsolute, join, resolve } from "node:path";

function variable(name: string): string | undefined {
  return Deno.permissions.querySync({ name: "env", variable: name }).state === "granted"
    ? Deno.env.get(name)
    : undefined;
}

/**
 * The folder that the user stood in. `deno task` moves to the project's root and leaves that folder in INIT_CWD, but
 * so do npm and other projects' tasks, for all their descendants. Our own tasks therefore pass it on as HLCONC_CWD.
 */
export function userFolder(): string {
  return resolve(variable("HLCONC_CWD") || Deno.cwd());
}

/** The absolute form of a path, relative to `folder`. A leading `~` that no shell expanded is the home folder. */
export function userPath(path: string, folder: string = userFolder()): string {
  const home = /^~[\\/]/.test(path) && (variable("HOME") ?? variable("USERPROFILE"));
  if (home) return join(home, path.slice(2));
  return isAbsolute(path) ? path : resolve(folder, path);
}
