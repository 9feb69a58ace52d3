// What some programs' tables say of themselves in the lines above the numbers.
import type { ReadOptions } from "../reader.js";
import type { Table } from "./table.js";

export interface Origin {
  format: string;
  xUnit?: string;
  /** The columns to fit, unless the recipe picks others. */
  columns?: Pick<ReadOptions, "x" | "y">;
}

/** Fit2D puts its count here, and files cut from its output keep the old one. */
const FIT2D_COUNT_LINE = 4;
const GRID_LABEL = /\((\d+)\/(\d+)\)$/;

export function originOf({ preamble }: Table): Origin | undefined {
  const has = (pattern: RegExp): boolean => preamble.some(({ text }) => pattern.test(text));
  const last = preamble.at(-1);
  if (has(/^"?\[Data\]/) && has(/^"?X-Axis/)) return { format: "witec-export-txt" };
  if (has(/^"?X-Axis/)) return { format: "witec-table-txt" };
  if (has(/^##\s*RRUFFID/)) return { format: "rruff" };
  if (has(/^#.*pyFAI/)) return { format: "pyfai-xy", xUnit: /^#\s*(\S+)\s+I\b/.exec(last?.text ?? "")?.[1] };
  const corrected = last?.cells.find((name) => /^Dark ?Subtracted/i.test(name));
  if (corrected) {
    const shift = last?.cells.find((name) => /^Raman ?Shift/i.test(name));
    return { format: "bwtek-txt", columns: { x: shift ?? "Wavelength", y: corrected } };
  }
  const axisTitle = preamble.find(({ number }) => number === 2)?.text.trim() ?? "";
  const isCounted = last?.number === FIT2D_COUNT_LINE && /^\s*\d+\s*$/.test(last.text);
  return isCounted && /theta|q |radial|spacing/i.test(axisTitle)
    ? { format: "fit2d-chi", xUnit: axisTitle }
    : undefined;
}

/** The pixel of each column, if all are labelled as WITec does, with (column/row) at the end. */
export function gridPositions(labels: string[]): Record<string, number[]> {
  const matches = labels.map((label) => GRID_LABEL.exec(label.trim()));
  if (!matches.every((match) => match !== null)) return {};
  return { map_x: matches.map(([, x]) => Number(x)), map_y: matches.map(([, , y]) => Number(y)) };
}
