import { LINE_MODELS } from "../models/cdsaxs/line-component.js";
import { describeModel, type ModelDescription } from "../models/descriptions.js";
import { SCATTERING_MODELS } from "../models/scattering/catalogue.js";

function section({ name, summary, parameters, notes }: ModelDescription): string {
  const rows = parameters
    .filter((row) => row.name !== "scale" && row.name !== "background")
    .map((row) => {
      const limits = row.min === undefined && row.max === undefined ? "" : `${row.min ?? "−∞"} to ${row.max ?? "∞"}`;
      return `| \`${row.name}\` | ${row.unit} | ${row.default} | ${limits} | ${row.meaning} |\n`;
    });
  const table =
    rows.length > 0
      ? `| Parameter | Unit | Default | Limits | Meaning |\n| --- | --- | --- | --- | --- |\n${rows.join("")}\n`
      : "";
  const facts = notes.filter((note) => /^(Valid|radius_|Literature)/.test(note)).map((note) => `${note}.\n\n`);
  return `## ${name}\n\n${summary[0].toUpperCase()}${summary.slice(1)}.\n\n${table}${facts.join("")}`;
}

/** The text of docs/model-reference.md. */
export function modelReference(): string {
  const sections = [...SCATTERING_MODELS.keys(), ...LINE_MODELS.keys()].map((name) =>
    section(describeModel(name) as ModelDescription),
  );
  const opening = `# Scattering model reference

Generated from the model files by \`npm run schema\`. \`fitmill models NAME\` also prints a model's formula. The
[small-angle](scattering.md) models all have \`scale\` and \`background\` too; the last two are for [CD-SAXS](cdsaxs.md).

`;
  return `${(opening + sections.join("")).trimEnd()}\n`;
}
