export const EXIT_CODES = {
  /** Even if some fits failed. */
  finished: 0,
  failed: 1,
  /** A bad recipe, flag or input: nothing was run. */
  badInput: 2,
  someFilesUnreadable: 3,
} as const;
