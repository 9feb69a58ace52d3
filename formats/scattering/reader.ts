import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import type { Sample } from "../text/sample.js";
import { openPdh } from "./anton-paar.js";
import { openIsis } from "./isis.js";
import { openNist } from "./nist.js";

/** The data set, if the text is in one of the formats of small-angle scattering. */
export async function openScatteringText(
  source: ByteSource,
  sample: Sample,
  options: ReadOptions,
): Promise<Dataset | undefined> {
  const { lines } = sample;
  if (/^\s*</.test(lines[0]?.text ?? "") && lines.some(({ text }) => /<(\w+:)?SASroot\b/.test(text)))
    return (await import("./cansas-xml.js")).openCansasXml(source, options);
  return (
    (await openIsis(source, sample, options)) ??
    (await openPdh(source, sample, options)) ??
    (await openNist(source, sample, options))
  );
}
