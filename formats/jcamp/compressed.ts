// JCAMP-DX's ways of writing a line of numbers (McDonald and Wilks, Applied Spectroscopy 42 (1988) 151).

export const MOST_POINTS = 1 << 22;
export const TOO_MANY_POINTS = `a spectrum may have at most ${MOST_POINTS} points.`;

/** In each, a letter stands for the sign and first digit of a value, a difference or a count of repeats. */
const FORMS = [
  { kind: "value", positive: "@ABCDEFGHI", negative: " abcdefghi" },
  { kind: "difference", positive: "%JKLMNOPQR", negative: " jklmnopqr" },
  { kind: "repeat", positive: " STUVWXYZs", negative: "" },
] as const;

/** With letters for digits an E is a 5, and an exponent only if a sign follows. Without, it is always an exponent. */
const TOKENS = {
  compressed: /[\s,;]*(?:([+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]\d\d+(?![@-Za-s%]))?|\?)|([@%A-Za-s])(\d*\.?\d*))/y,
  plain: /[\s,;]*([+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?|\?)/y,
};

/** Whether these lines use letters for digits. Lines such as 600E2E5, with no blank, are such even with no other letter. */
export function isCompressed(lines: readonly string[]): boolean {
  return lines.some((line) => /[@%A-DF-Za-df-s]/.test(line) || /^\s*[\d.]+\s*[Ee]\d*([Ee]|$)/.test(line));
}

/** A line's numbers, at most `most`, and whether it ended on a difference. Or, as text, why it cannot be read. */
export function decodeLine(
  line: string,
  compressed: boolean,
  most: number,
): { values: number[]; endsInDifference: boolean } | string {
  const token = compressed ? TOKENS.compressed : TOKENS.plain;
  const text = line.replace(/[\s,;]+$/, "");
  const values: number[] = [];
  let difference: number | undefined;
  for (let at = 0; at < text.length; at = token.lastIndex) {
    if (values.length > 2 * MOST_POINTS) return TOO_MANY_POINTS;
    token.lastIndex = at;
    const [whole, plain, letter, digits] = token.exec(text) ?? [];
    if (whole === undefined) return `"${text.slice(at, at + 12).trim()}" is not a number.`;
    const form = letter ? FORMS.find(({ positive, negative }) => (positive + negative).includes(letter)) : undefined;
    const digit = form && Math.max(form.positive.indexOf(letter), form.negative.indexOf(letter));
    const number = form
      ? Number(`${form.negative.includes(letter) ? "-" : ""}${digit}${digits}`)
      : plain === "?"
        ? NaN
        : Number(plain);
    if (!form || form.kind === "value") {
      difference = undefined;
      values.push(number);
      continue;
    }
    if (values.length < 2) return "a difference or a repeat comes before any value.";
    if (form.kind === "difference") difference = number;
    const times = form.kind === "repeat" ? number - 1 : 1;
    if (values.length + times > most) return "it holds more values than NPOINTS says.";
    for (let i = 0; i < times; i++) values.push(values[values.length - 1] + (difference ?? 0));
  }
  return { values, endsInDifference: difference !== undefined };
}
