import { closest, distance } from "fastest-levenshtein";

/** A sentence that offers the valid name nearest to a mistyped one, or lists the names when none is near. */
export function suggestName(typed: string, valid: readonly string[]): string {
  if (valid.length === 0) return "";
  // Swapped letters and the wrong case are the commonest slips, and edit distance overrates both.
  const letters = (name: string): string => [...name.toLowerCase()].sort().join("");
  const shuffled = valid.filter((name) => letters(name) === letters(typed));
  const nearest = closest(typed, shuffled.length > 0 ? shuffled : valid);
  const isNear =
    shuffled.length > 0 || distance(typed.toLowerCase(), nearest.toLowerCase()) <= Math.max(2, typed.length / 2);
  if (isNear) return ` Did you mean "${nearest}"?`;
  return valid.length <= 12 ? ` Valid here: ${valid.join(", ")}.` : ` The nearest valid name is "${nearest}".`;
}
