import type { FitPicture, PageData, ReportContent } from "../content.js";
import { showDiagnoses } from "./diagnoses.js";
import { counted, element, section, table } from "./elements.js";
import { drawFit, valuesTable } from "./fit-plot.js";
import { Inspector } from "./inspector.js";
import { showNights } from "./nights.js";
import { showCounts, showRun, showStatistics } from "./overview.js";
import { showPanels } from "./panels.js";
import { showRegions } from "./regions.js";
import { showStudy } from "./study.js";

const TITLES = { typical: "Typical fits", worst: "Worst fits", outlying: "Outlying fits" };
/** The others are shown by a click in the table. */
const MOST_DRAWN = 3;

function read<Name extends keyof PageData>(id: Name): PageData[Name] {
  return JSON.parse(document.getElementById(id)?.textContent ?? "null");
}

function showOutliers({ outliers, summary }: ReportContent, inspector: Inspector): void {
  const home = section("outliers", "Outliers");
  if (outliers.length === 0) {
    home.append(element("p", "", summary.outliers === undefined ? "This run did not look for any." : "None."));
    return;
  }
  const part =
    outliers.length < summary.outliers
      ? `The ${counted(outliers.length)} strongest; fitmill export --outliers lists all. `
      : "";
  const hasVariants = outliers[0].variant !== undefined;
  const rows = outliers.map(({ variant, source, index, score, reasons }) =>
    [variant, source, index, Number(score.toFixed(1)), reasons].slice(hasVariants ? 0 : 1),
  );
  home.append(
    element(
      "p",
      "hint",
      `${part}A score is in standard deviations; here an outlier has at least ${summary.outlier_threshold}.`,
    ),
    table(
      ["variant", "source", "index", "score", "reasons"].slice(hasVariants ? 0 : 1),
      rows,
      (at) => void inspector.show(outliers[at].row),
    ),
  );
}

function showSingle(picture?: FitPicture): void {
  if (!picture) return;
  const figures = section("fit", "The fit").appendChild(element("div", "figures single"));
  drawFit(figures, picture, "tall");
  figures.append(valuesTable(picture));
}

const [content, nights] = [read("content"), read("nights")];
const main = document.body.appendChild(element("main", "", element("h1", "", "fitmill report")));
const inspector = new Inspector(Object.values(content.gallery).flat());
showCounts(main, content);
if (content.summary.diagnoses?.length) showDiagnoses(content.summary.diagnoses);
if (content.variants) showStudy(content.variants);
if (nights.length > 0) showNights(nights);
// A single fit has no map or trend, and is best shown as it is.
const isSingle = content.summary.spectra === 1;
if (isSingle) showSingle(Object.values(content.gallery).flat()[0]);
else if (content.groups.length > 0) showPanels(content.groups, inspector);
showRegions(content, inspector);
showOutliers(content, inspector);
for (const kind of ["typical", "worst", "outlying"] as const) {
  if (isSingle || content.gallery[kind].length === 0) continue;
  const figures = section(kind, TITLES[kind]).appendChild(element("div", "figures"));
  for (const picture of content.gallery[kind].slice(0, MOST_DRAWN)) drawFit(figures, picture);
}
if (!isSingle) showStatistics(content);
showRun(content);
