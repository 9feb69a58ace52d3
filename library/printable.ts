/**
 * Spells out the characters that would command a terminal or reorder what it shows, as in \u001b; tabs and line feeds
 * stay. The spelling is JSON's, so JSON text keeps its meaning.
 */
export function printable(text: string): string {
  return text.replace(
    /(?![\t\n])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
