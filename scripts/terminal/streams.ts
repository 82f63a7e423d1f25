/** Results go to stdout and messages to stderr. A reader that has gone, as `head` or a closed terminal has, is no failure. */
import { fileFailure } from "../files/failure.ts";

const encoder = new TextEncoder();
/** A terminal that has been closed is no longer known as one, so this is asked at the start. */
const TO_TERMINAL = Deno.stdout.isTerminal();

/** Writes to stdout at the reader's pace. False if nothing reads it any more. */
export async function print(text: string): Promise<boolean> {
  const bytes = encoder.encode(text);
  try {
    for (let done = 0; done < bytes.length;) done += await Deno.stdout.write(bytes.subarray(done));
    return true;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe || TO_TERMINAL) return false;
    throw fileFailure("write the output", error);
  }
}

/** Writes a line to stderr. */
export function note(line: string): void {
  const bytes = encoder.encode(`${line}\n`);
  try {
    for (let done = 0; done < bytes.length;) done += Deno.stderr.writeSync(bytes.subarray(done));
  } catch {
    // A solve must outlive the terminal or the log that was showing its progress.
  }
}
