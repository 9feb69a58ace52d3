import type { RecipeChange } from "../protocol/diagnoses.js";

/** A line for each path, as in "fit.errors: robust". */
export function describeChange(change: RecipeChange): string[] {
  return Object.entries(change).map(([path, value]) =>
    value === null && !/\.(min|max)$/.test(path) ? `remove ${path}` : `${path}: ${inlineText(value)}`,
  );
}

/** On one line, as YAML or as JSON. */
export function inlineText(value: unknown, isJson = false): string {
  if (Array.isArray(value)) return `[${value.map((item) => inlineText(item, isJson)).join(", ")}]`;
  if (typeof value === "object" && value !== null) {
    const pairs = Object.entries(value).map(([key, item]) => `${inlineText(key, isJson)}: ${inlineText(item, isJson)}`);
    return `{${pairs.join(", ")}}`;
  }
  if (value === Infinity || value === -Infinity) return value > 0 ? ".inf" : "-.inf";
  const isWord = typeof value === "string" && /^(?!(true|false|null)$)[a-z_][\w.-]*$/i.test(value);
  return isWord && !isJson ? value : JSON.stringify(value);
}
