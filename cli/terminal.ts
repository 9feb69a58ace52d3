// All that the commands write passes through here, since file names and headers can hold control characters.
import { fstatSync, writeFileSync } from "node:fs";
import { printable } from "../library/printable.js";
import { EXIT_CODES } from "./exit-codes.js";

/** A result, on standard output. */
export function print(text: string): void {
  writeOut(`${printable(text)}\n`);
}

/** Returns false if the reader is behind. */
export function writeOut(content: string | Uint8Array): boolean {
  if (!fstatSync(process.stdout.fd).isFile()) return process.stdout.write(content);
  // Node's own stream takes a short write for a whole one, so a disk that filled would cut the file unnoticed.
  try {
    writeFileSync(process.stdout.fd, content);
  } catch (error) {
    process.stdout.emit("error", error);
  }
  return true;
}

/** Progress, a notice or an error, on standard error. */
export function tell(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Writes CSV, whose fields are printable already, no faster than the reader takes it. */
export async function printCsv(pieces: AsyncIterable<string> | Iterable<string>): Promise<void> {
  for await (const piece of pieces) {
    if (!writeOut(piece)) await new Promise((resolve) => process.stdout.once("drain", resolve));
  }
}

export function handleClosedPipes(): void {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // The reader has all that it wants, as in `fitmill export out | head`.
    if (error.code === "EPIPE") process.exit();
    tell(`error: cannot write to standard output: ${error.message}`);
    process.exit(EXIT_CODES.failed);
  });
  // A run is worth finishing even when nobody is left to read its progress.
  process.stderr.on("error", () => {});
}
