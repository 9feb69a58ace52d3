import { closest, distance } from "fastest-levenshtein";

/** A sentence that offers the valid name nearest to a mistyped one, or lists the names when none is near. */
export function suggestName(typed: string, valid: readonly string[]): string {
  if (valid.length === 0) return "";
  const lower = typed.toLowerCase();
  const nearest = valid.find((name) => name.toLowerCase() === lower) ?? closest(typed, valid);
  const isNear = distance(lower, nearest.toLowerCase()) <= Math.max(2, typed.length / 2);
  if (isNear) return ` Did you mean "${nearest}"?`;
  return valid.length <= 12 ? ` Valid here: ${valid.join(", ")}.` : ` The nearest valid name is "${nearest}".`;
}
