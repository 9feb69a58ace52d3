const NUMBER = /[-+]?\d+(?:[.p]\d+)?(?:e[-+]?\d+)?/iy;

/**
 * The numbers in a file's name, by a pattern such as `scan_{temperature}K`, in which `*` is any text. It is looked for
 * from the file's own name back through its folders. `1p5` is 1.5. Undefined if it is nowhere.
 */
export function variablesInName(name: string, pattern: string): Record<string, number> | undefined {
  const pieces = pattern.split(/(\{[A-Za-z_]\w*\}|\*)/).filter(Boolean);
  const failed = new Set<string>();
  const match = (piece: number, at: number): [string, number][] | undefined => {
    if (piece === pieces.length) return [];
    if (at > name.length || failed.has(`${piece} ${at}`)) return undefined;
    failed.add(`${piece} ${at}`);
    const text = pieces[piece];
    if (text === "*") return match(piece + 1, at) ?? match(piece, at + 1);
    if (!/^\{\w+\}$/.test(text)) return name.startsWith(text, at) ? match(piece + 1, at + text.length) : undefined;
    NUMBER.lastIndex = at;
    const [number] = NUMBER.exec(name) ?? [];
    if (!number) return undefined;
    // A number starts at its first digit, and a dash after a word or a number only joins the two.
    const isSplit =
      /\d[.p]?$/i.test(name.slice(0, at)) ||
      (/^[-+]/.test(number) && /[\p{L}\d]$/u.test(name.slice(0, at)) && piece === 0);
    const rest = isSplit ? undefined : match(piece + 1, at + number.length);
    return rest && [[text.slice(1, -1), Number(number.replace(/p/i, "."))], ...rest];
  };
  const stepStarts = [0, ...[...name.matchAll(/\//g)].map(({ index }) => index + 1)];
  for (const start of stepStarts.reverse()) {
    for (let at = start; at < name.length; at++) {
      const found = match(0, at);
      if (found) return Object.fromEntries(found);
    }
  }
  return undefined;
}
