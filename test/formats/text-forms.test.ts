import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readAll } from "./read-all.js";

const X = [100.5, 101.5, 102.5, 103.5, 104.5, 105.5, 106.5, 107.5];
const Y = [12.25, -3, 1500, 0.5, 7, 8.125, 9, 4];
const LAYOUTS = {
  "one spectrum": {
    text: `x\ty\n${X.map((x, i) => `${x}\t${Y[i]}\n`).join("")}`,
    content: { format: "xy", axes: { x: X }, y: [Y], sigma: [], variables: {} },
  },
  "a LabSpec map": {
    text: `\t\t${X.join("\t")}\n1.5\t-2\t${Y.join("\t")}\n0\t7\t${Y.toReversed().join("\t")}\n`,
    content: {
      format: "labspec-map-txt",
      axes: { x: X },
      y: [Y, Y.toReversed()],
      sigma: [],
      variables: { map_x: [-2, 7], map_y: [1.5, 0] },
    },
  },
};

const utf16 = (text: string) => Buffer.from(text, "utf16le");
const FORMS: Record<string, (text: string) => string | Uint8Array> = {
  "nothing changed": (text) => text,
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16": (text) => utf16(`\ufeff${text}`),
  "big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 with no mark": utf16,
  "Latin-1": (text) => Buffer.from(`Probe in µm\n${text}`, "latin1"),
  "Windows line ends": (text) => text.replaceAll("\n", "\r\n"),
  "old Mac line ends": (text) => text.replaceAll("\n", "\r"),
  "no last line end": (text) => text.trimEnd(),
  commas: (text) => text.replaceAll("\t", ","),
  "commas and spaces": (text) => text.replaceAll("\t", ", "),
  "runs of spaces": (text) => text.replaceAll("\t", "   "),
  "semicolons and decimal commas": (text) => text.replaceAll("\t", ";").replaceAll(".", ","),
  "tabs and decimal commas": (text) => text.replaceAll(".", ","),
  "spaces and decimal commas": (text) => text.replaceAll("\t", " ").replaceAll(".", ","),
  "quoted decimal commas": (text) => text.replace(/[^\t\n]+/g, '"$&"').replace(/[\t.]/g, ","),
  "title rows": (text) => `Sample 7, second try\n2024-05-01 12:00\n\n${text}`,
  comments: (text) => `# a b\n${text.replaceAll("\n", "\n# 1 2\n")}`,
  "remarks after rows": (text) => text.replace(/\d$/gm, "$& # fine"),
  "blank rows": (text) => text.replaceAll("\n", "\n\n\t\t\n"),
  "trailing separators": (text) => text.replaceAll("\n", "\t\n"),
  "an empty first column": (text) => text.replace(/^(?=.)/gm, "\t"),
  "a footer": (text) => `${text}End of data\n\x1a`,
  "Fortran exponents": (text) => text.replace("1500", "1.5D+03"),
  "typographic minus signs": (text) => text.replaceAll("-", "\u2212"),
};

describe.each(Object.entries(LAYOUTS))("%s", (_, { text, content }) => {
  it.each(Object.entries(FORMS))("reads the same with %s", async (_, save) => {
    expect(await readAll(save(text))).toEqual(content);
  });

  it.each(["", "NA", "nan", "n/a", "#N/A", "-1.#IND", "--"])("takes %j as a missing value", async (cell) => {
    const { y } = await readAll(text.replace("1500", cell));
    expect(y[0]).toEqual(Y.with(2, NaN));
  });
});

describe("numbers", () => {
  it("are rounded as the language rounds them", async () => {
    const digits = (maxLength: number) =>
      fc.string({ unit: fc.constantFrom(..."0123456789"), minLength: 1, maxLength, size: "max" });
    const written = fc.oneof(
      fc.tuple(digits(12), digits(22), fc.integer({ min: -25, max: 25 })).map(([a, b, power]) => `${a}.${b}e${power}`),
      fc.tuple(digits(6), digits(6)).map(([a, b]) => `-${a}.${b}`),
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc.bigInt(2n ** 52n, 2n ** 53n).map((whole) => `${whole}.5`),
      fc.bigInt(0n, 2n ** 62n).map((whole) => (Number(whole) / 2 ** 50).toExponential(18)),
    );
    const cells = [
      "0.5",
      "9007199254740993",
      "4294967297",
      "1e400",
      "5.",
      ...fc.sample(written, { seed: 1, numRuns: 50_000 }),
    ];
    const { y } = await readAll(cells.map((cell, i) => `${i},${cell}\n`).join(""));
    expect(cells.filter((cell, i) => !Object.is(y[0][i], Number(cell)))).toEqual([]);
  });
});

describe("damaged text", () => {
  it.each([
    ["a word among the rows", "1,2\n2,oops\n3,4\n", /data, line 2: "oops" in column 2 is not a number/],
    ["a word in the first row", "1,oops\n2,3\n3,4\n", /line 1: "oops" in column 2/],
    ["a spoilt first x", "about 1\t200\t14\n2\t210\t14\n3\t220\t15\n", /line 1: "about 1"/],
    ["a spoilt first x below a header", "x,y\noops,2\n2,3\n3,4\n", /line 2: "oops"/],
    ["a spoilt last row", "1,2\n2,3\n3x,4x\n", /line 3: "3x"/],
    ["a short first row", "1 2\n2 3 1\n3 4 1\n", /line 1: the table has 3 columns/],
    ["a lone number first", "x,y\n1\n2,3\n3,4\n", /line 2: 1 is neither/],
    ["a short last row", "1,2\r\n2,3\r\n3", /line 3: this row has 1 value/],
    ["a long row", "1,2\n2,3,4\n3,4\n", /line 2: this row has 3 values/],
    ["a second table", "x,y\n1,2\n2,3\nx,y\n1,5\n", /line 4: .* one table/],
    ["an overflowed spreadsheet cell", "1,2\n#####,3\n3,4\n", /line 2: "#####"/],
    ["both decimal marks", "1;2,5\n2;1.234\n", /line 2: .* different decimal marks/],
    ["commas that may group thousands", "1\t999\n2\t1,234\n", /line 2: "1,234" could be 1.234 or 1234/],
    ["spaces that group thousands", "1\t1 234\n2\t1 250\n", /line 1: .* thousands separators/],
    ["commas as both marks", "x,y\n1,5,2,5\n2,5,3,5\n", /line 1: .* decimal marks too/],
    ["a column of text", "1,2,ok\n2,3,ok\n", /"ok" in column 3/],
    ["a map cut after its x", "\t\t1\t2\t3\t4\n", /only one row/],
    ["a header alone", "x,y\n", /no rows of numbers/],
    ["nothing", "", /empty/],
  ])("is refused for %s", async (_, text, message) => {
    await expect(readAll(text)).rejects.toThrow(message);
  });

  it.each(["\n", "\r\n", "\r"])("has its line counted across reads with %j", async (end) => {
    const rows = Array.from({ length: 200_000 }, (_, i) => `${i},${i % 97}.5${end}`).join("");
    await expect(readAll(`${rows}1,oops${end}`)).rejects.toThrow("line 200001:");
  });
});
