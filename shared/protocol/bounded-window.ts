/** Runs tasks 0 to `count` - 1 in order, at most `window` at a time. After a failure it starts no more. */
export async function inBoundedWindow(
  count: number,
  window: number,
  runTask: (index: number) => Promise<void>,
): Promise<void> {
  let next = 0;
  const lane = async (): Promise<void> => {
    try {
      while (next < count) await runTask(next++);
    } finally {
      next = count;
    }
  };
  await Promise.all(Array.from({ length: Math.min(window, count) }, lane));
}
