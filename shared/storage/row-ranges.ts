export interface RowRange {
  first: number;
  count: number;
}

/** Of the rows of `ranges` laid end to end, the `count` from the `skip`th on. */
export function inRanges(ranges: readonly RowRange[], skip: number, count: number): RowRange[] {
  const pieces: RowRange[] = [];
  let before = 0;
  for (const range of ranges) {
    const [start, end] = [Math.max(0, skip - before), Math.min(range.count, skip + count - before)];
    if (start < end) pieces.push({ first: range.first + start, count: end - start });
    before += range.count;
    if (before >= skip + count) break;
  }
  return pieces;
}
