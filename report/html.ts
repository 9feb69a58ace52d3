import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Night } from "../shared/protocol/nights.js";
import type { PageData } from "./content.js";

export const REPORT_OPENING = "<!doctype html>\n<!-- fitmill report";
const POLICY =
  "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; connect-src 'self'";
/** A year of nights is shown; nights.json has them all. */
const MOST_NIGHTS = 366;

/** All that comes from users is inside JSON, in which no "<" can end the element. The page shows it as text. */
function dataElement<Name extends keyof PageData>(id: Name, data: PageData[Name]): string {
  return `<script type="application/json" id="${id}">${JSON.stringify(data).replaceAll("<", "\\u003c")}</script>`;
}

function script(path: string | URL): string {
  return `<script>${readFileSync(path, "utf8").replace(/<(?=\/script|!--)/gi, "\\x3c")}</script>`;
}

/** The whole page. A live one asks the server that sent it for more. */
export function renderReport({ content, nights }: PageData, isLive = false): string {
  return `${REPORT_OPENING}, format 1 -->
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>fitmill report</title>
<style>${readFileSync(new URL("page.css", import.meta.url), "utf8")}</style>
</head>
<body${isLive ? " data-live" : ""}>
<noscript>This report needs JavaScript. Its figures are also in summary.json.</noscript>
${dataElement("nights", nights.slice(-MOST_NIGHTS))}
${dataElement("content", content)}
${script(createRequire(import.meta.url).resolve("plotly.js-cartesian-dist-min"))}
${script(new URL("page.js", import.meta.url))}
</body>
</html>
`;
}

export function withNights(report: string, nights: Night[]): string {
  const element = dataElement("nights", nights.slice(-MOST_NIGHTS));
  return report.replace(/<script type="application\/json" id="nights">[^<]*<\/script>/, () => element);
}
