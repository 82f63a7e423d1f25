/** Tests that need Debian's Python, and are skipped where it or a module is absent. */
import { testInFolder } from "./command.ts";

export const PYTHON = "/usr/bin/python3";

function canImport(module: string): boolean {
  const args = ["-c", `import importlib.util, sys; sys.exit(not importlib.util.find_spec('${module}'))`];
  try {
    return new Deno.Command(PYTHON, { args }).outputSync().success;
  } catch {
    return false;
  }
}

/** Registers tests that run only if Python has `module`, which comes with `debianPackage`. */
export function testerWith(module: string, debianPackage: string) {
  const isPresent = canImport(module);
  return (name: string, run: (folder: string) => void | Promise<void>) => {
    if (isPresent) testInFolder(name, async (folder) => await run(folder));
    else Deno.test.ignore(`${name} (skipped: apt install ${debianPackage})`, () => {});
  };
}
