import type { FitPicture, Panel, PanelWindow } from "../content.js";

/** Whether `fitmill view` sent this page. A report that was opened any other way asks nobody for anything. */
export const IS_LIVE = document.body.hasAttribute("data-live");

async function ask<Answer>(path: string, query: Record<string, string | number>): Promise<Answer> {
  const search = new URLSearchParams(Object.entries(query).map(([name, value]) => [name, String(value)]));
  const response = await fetch(`${path}?${search}`).catch(() => {
    throw new Error("fitmill view is no longer running.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export function askForFit(row: number): Promise<FitPicture> {
  return ask("spectrum", { row });
}

export function askForPanel(group: number, window?: PanelWindow): Promise<Panel> {
  if (!window) return ask("panel", { group });
  const { column, x, y } = window;
  return ask("panel", { group, column, x0: x[0], x1: x[1], y0: y[0], y1: y[1] });
}
