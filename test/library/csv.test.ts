import fc from "fast-check";
import { expect, test } from "vitest";
import { csvHeader, csvRows } from "../../library/csv.js";
import { printable } from "../../library/printable.js";

const csvOf = (column) => [...csvRows(new Map([["a", column]]))].join("");

test("every double reads back as itself", () => {
  const doubles = fc.float64Array({ minLength: 1, maxLength: 1200, size: "max", noNaN: true });
  fc.assert(
    fc.property(doubles, (values) =>
      csvOf(values)
        .trimEnd()
        .split("\n")
        .every((text, row) => Number(text) === values[row]),
    ),
    { numRuns: 20 },
  );
});

test("what is not known is empty, and a negative number stays a number", () => {
  const columns = new Map(Object.entries({ a: Float64Array.of(NaN, -1.5), "b,c": ["x", null] }));
  expect([csvHeader(columns), ...csvRows(columns)].join("")).toBe('a,"b,c"\n,x\n-1.5,\n');
});

test.each([
  ['say "hi", twice', '"say ""hi"", twice"'],
  ["two\nlines", '"two\nlines"'],
  ["a;=1+1", '"a;=1+1"'],
  ["=1+1", "'=1+1"],
  ["-20C.txt", "'-20C.txt"],
  ["@SUM(A1)", "'@SUM(A1)"],
  [" +1", "' +1"],
  ["red\u001b[31m", "red\\u001b[31m"],
  ["образец 1.txt", "образец 1.txt"],
])("the text %j is written as %j", (text, field) => {
  expect(csvOf([text])).toBe(`${field}\n`);
});

test("JSON keeps its meaning when made printable", () => {
  const text = "a\u007f\u009b\u202e\r";
  const json = printable(JSON.stringify(text));
  expect(json).toMatch(/^[ -~]+$/);
  expect(JSON.parse(json)).toBe(text);
});
