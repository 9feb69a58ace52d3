/** Formats that are known by their first bytes, as Latin-1, and not read. Some would pass for a table of text. */
const SIGNATURES: [RegExp, string][] = [
  [/^PK\p{Cc}{2}/u, "a zip archive (as .xlsx and .npz files are)"],
  [/^\xd0\xcf/, "an Excel 97 workbook or another OLE file"],
];

const TEXT_SIGNATURES: [RegExp, string][] = [
  [/^\s*<(\?xml|!doctype|html)/i, "an HTML file, or XML that is not canSAS"],
  [/^\s*(\{\s*"|\[\s*[[{\d-])/, "a JSON file"],
];

const ADVICE = "Export it as delimited text, HDF5 or NumPy .npy.";

/** Why a file that no reader recognises cannot be read. */
export function explainUnknownBinary(head: Uint8Array): string {
  const start = Buffer.from(head.subarray(0, 16)).toString("latin1");
  return refusal(SIGNATURES, start) ?? `this is not text, nor a binary format that fitmill reads. ${ADVICE}`;
}

/** Why text that starts so must not be read as a table, if it must not. */
export function explainUnsupportedText(preamble: string): string | undefined {
  return refusal(TEXT_SIGNATURES, preamble);
}

function refusal(signatures: [RegExp, string][], start: string): string | undefined {
  const kind = signatures.find(([signature]) => signature.test(start))?.[1];
  return kind && `this is ${kind}, which fitmill does not read. ${ADVICE}`;
}
