import type * as PlotlyLibrary from "plotly.js";
import type { Packed } from "../content.js";
import { element } from "./elements.js";

declare const Plotly: typeof PlotlyLibrary;

export type Trace = Partial<PlotlyLibrary.PlotData>;
export type Layout = Partial<PlotlyLibrary.Layout>;
export type Plot = PlotlyLibrary.PlotlyHTMLElement;

/** Okabe and Ito's colours, and viridis: both stay distinct with any kind of colour blindness. */
export const COLOURS = ["#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000"];
export const ALERT = "#d55e00";
export const COLOUR_SCALE = "Viridis";
const NUMBERS = { exponentformat: "e", minexponent: 5 } as const;

export function unpack({ base64, offset }: Packed): number[] {
  const { buffer } = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  if (offset === undefined) return [...new Float64Array(buffer)];
  return Array.from(new Float32Array(buffer), (value) => value + offset);
}

/** Plotly reads tags and entities in any label. */
export function plain(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title: string, more: Partial<PlotlyLibrary.LayoutAxis> = {}): Partial<PlotlyLibrary.LayoutAxis> {
  return {
    title: { text: plain(title), standoff: 4 },
    automargin: true,
    zeroline: false,
    ...NUMBERS,
    ...more,
  };
}

export function colourBar(title: string): Partial<PlotlyLibrary.ColorBar> {
  return { title: { text: plain(title), side: "right" }, thickness: 12, outlinewidth: 0, ...NUMBERS };
}

export function figure(parent: HTMLElement, ...caption: (Node | string)[]): HTMLElement {
  return parent.appendChild(element("figure", "", element("figcaption", "", ...caption)));
}

export function plotArea(parent: HTMLElement, size: "" | "low" | "tall" = ""): HTMLElement {
  return parent.appendChild(element("div", `plot ${size}`));
}

/** Draws or redraws. Each plot waits its turn, so that a page of many stays responsive. */
export async function draw(area: HTMLElement, name: string, traces: Trace[], layout: Layout): Promise<Plot> {
  await new Promise((resolve) => setTimeout(resolve));
  const usual: Layout = {
    margin: { l: 10, r: 10, t: 24, b: 10 },
    font: { family: "system-ui, sans-serif", size: 11 },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    colorway: COLOURS,
    hovermode: "closest",
    uirevision: name,
  };
  return Plotly.react(
    area,
    traces,
    { ...usual, ...layout },
    {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
      toImageButtonOptions: { filename: name.replace(/[^\p{L}\p{N}_.-]+/gu, "_"), scale: 3 },
    },
  );
}

export function clear(parent: HTMLElement): void {
  for (const area of parent.querySelectorAll<HTMLElement>(".plot")) Plotly.purge(area);
  parent.replaceChildren();
}
