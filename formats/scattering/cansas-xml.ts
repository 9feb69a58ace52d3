// canSAS 1D XML, versions 1.0 and 1.1: SASroot > SASentry > SASdata > Idata.
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { messageOf, ReadError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import type { Dataset, ReadOptions } from "../reader.js";
import { cellValue } from "../text/cells.js";
import { wholeText } from "../text/decoding.js";
import type { StoredAxes } from "./axes.js";
import { type Curve, curveDataset } from "./curves.js";

const MOST_ELEMENTS = 4_000_000;
const AXES = { q: "Q", dq: "Qdev", slit_length: "dQl", slit_width: "dQw" };

/** Children by name, `#text`, and attributes as `@_name`. */
type Element = Record<string, unknown>;

const childrenOf = (parent: Element, name: string): Element[] => (parent[name] as Element[] | undefined) ?? [];

export async function openCansasXml(source: ByteSource, options: ReadOptions): Promise<Dataset> {
  const file = source.name;
  const entries = childrenOf(parse(file, await wholeText(source)), "SASroot").flatMap((root) =>
    childrenOf(root, "SASentry"),
  );
  const curves: Curve[] = [];
  const warnings: string[] = [];
  for (const [entryIndex, entry] of entries.entries()) {
    for (const [dataIndex, data] of childrenOf(entry, "SASdata").entries()) {
      const place = `SASentry ${entryIndex + 1}, SASdata ${dataIndex + 1}`;
      const points = childrenOf(data, "Idata");
      if (points.length > 0) curves.push(curveOf(file, place, points));
      else warnings.push(`${place} holds no points, and is left out.`);
    }
  }
  if (curves.length === 0) throw new ReadError(file, undefined, "it has no SASdata with points in it.");
  const notes = curves.length > 1 ? [`Each of its ${curves.length} SASdata is a spectrum.`] : [];
  return curveDataset({ file, format: "cansas-xml", curves, notes, warnings }, options);
}

function parse(file: string, text: string): Element {
  const xml = text.trimStart();
  for (let at = xml.indexOf("<"), elements = 0; at >= 0; at = xml.indexOf("<", at + 1)) {
    if (xml[at + 1] !== "/" && ++elements > MOST_ELEMENTS)
      throw new ReadError(file, undefined, `XML may have at most ${MOST_ELEMENTS} elements.`);
  }
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const isCut = !/<\/(\w+:)?SASroot\s*>/.test(xml);
    if (isCut) throw new ReadError(file, undefined, "the XML ends before </SASroot>. Was it copied in full?");
    throw new ReadError(file, `line ${verdict.err.line}`, `the XML is damaged: ${verdict.err.msg.slice(0, 200)}`);
  }
  const parser = new XMLParser({
    // An entity can stand for any amount of text, or for another file.
    processEntities: false,
    ignoreAttributes: false,
    removeNSPrefix: true,
    parseTagValue: false,
    alwaysCreateTextNode: true,
    isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
  });
  try {
    return parser.parse(xml);
  } catch (error) {
    throw new ReadError(file, undefined, `the XML cannot be read: ${messageOf(error).slice(0, 200)}`);
  }
}

function curveOf(file: string, place: string, points: Element[]): Curve {
  const column = (name: string): { values: Float64Array; unit?: string } => {
    let unit: string | undefined;
    const values = Float64Array.from(points, (point, index) => {
      const fault = (problem: string): ReadError => new ReadError(file, `${place}, Idata ${index + 1}`, problem);
      const [element, twin] = childrenOf(point, name);
      if (twin) throw fault(`it has more than one ${name}.`);
      if (!element && (name === "Q" || name === "I")) throw fault(`it has no ${name}.`);
      const text = String(element?.["#text"] ?? "").trim();
      const value = text.includes(",") ? undefined : cellValue(text);
      if (value === undefined || (name === "Q" && !Number.isFinite(value)))
        throw fault(`${name} is ${JSON.stringify(text.slice(0, 40))}, which is not a number.`);
      const own = text && withCharacters(String(element["@_unit"] ?? ""));
      if (own && unit && own !== unit) throw fault(`${name} is in ${own} here, but in ${unit} above.`);
      unit ||= own;
      return value;
    });
    return { values, unit };
  };
  const stated = Object.entries(AXES).filter(([axis, name]) => axis === "q" || points.some((point) => name in point));
  const axes: StoredAxes = Object.fromEntries(stated.map(([axis, name]) => [axis, column(name)]));
  const { values: y, unit: yUnit } = column("I");
  return { place, axes, y, yUnit, sigma: column("Idev").values };
}

/** `&#197;` is Å. */
function withCharacters(text: string): string {
  return text.replace(/&#(x[\da-f]{1,4}|\d{1,5});/gi, (_, code) => String.fromCharCode(Number(`0${code}`))).trim();
}
