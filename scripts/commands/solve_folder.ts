/** Which folder a solve writes to, and whether it may. */
import { join, parse } from "node:path";
import { InputError } from "../../lib/core/errors.ts";
import { namesIn } from "../files/folder.ts";
import { userPath } from "../files/paths.ts";
import { RunFolder } from "../files/run_folder.ts";

/** What the user asked for. */
export interface Wish {
  readonly out?: string;
  /** Whether a result that is there may be resumed or replaced. */
  readonly reuse: boolean;
}

async function claimNamed(path: string, reuse: boolean): Promise<RunFolder> {
  const folder = await RunFolder.claim(path);
  if (!folder) {
    throw new InputError(`Cannot write to "${path}": another solve is using it. Wait for it, or give another --out.`);
  }
  if (reuse || !await folder.isUsed()) return folder;
  await folder[Symbol.asyncDispose]();
  throw new InputError(
    `Cannot write to "${path}": it holds a result already. Add --resume to go on with it, add --force to replace it, ` +
      "or give another --out.",
  );
}

/** The folder for a problem. With no `out` it is `runs/NAME`, then `runs/NAME.2` and so on; `reuse` takes the last. */
export async function claimFolder(source: string, { out, reuse }: Wish): Promise<RunFolder> {
  if (out !== undefined) return await claimNamed(userPath(out), reuse);
  const runs = userPath("runs"), stem = source === "-" ? "problem" : parse(source).name;
  const pathOf = (count: number): string => join(runs, count > 1 ? `${stem}.${count}` : stem);
  const last = (await namesIn(runs)).reduce((last, name) => {
    const count = name === stem
      ? 1
      : name.startsWith(stem) && Number(/^\.(\d{1,9})$/.exec(name.slice(stem.length))?.[1]);
    return Math.max(last, count || 0);
  }, 0);
  if (reuse) return await claimNamed(pathOf(last), true);
  for (let count = last + 1;; count++) {
    const folder = await RunFolder.claim(pathOf(count));
    if (folder && !await folder.isUsed()) return folder;
    await folder?.[Symbol.asyncDispose]();
  }
}
