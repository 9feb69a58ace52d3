const CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "a file would be larger than the system allows",
  EACCES: "permission to write there is denied",
  EROFS: "it is on a read-only file system",
};

/** Why the system refused a write, in plain words; undefined for any other error. */
export function writeFaultOf(error: unknown): string | undefined {
  return CAUSES[(error as NodeJS.ErrnoException | undefined)?.code ?? ""];
}

/** The same error, with its code kept, saying where the write was refused and what to do. */
export function explainWriteFault(error: unknown, place: string, advice: string): unknown {
  const cause = writeFaultOf(error);
  if (cause && error instanceof Error)
    error.message = `Cannot write to ${place}: ${cause}. ${advice} (${error.message})`;
  return error;
}
