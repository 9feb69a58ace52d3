import type { CrossSection, FitPicture } from "../content.js";
import { shown } from "./elements.js";
import { ALERT, axis, COLOURS, draw, plain, plotArea, type Trace, unpack } from "./plots.js";

const BINS = 18;
/** A cell of the corner plot is its bins and a gap. */
const PITCH = BINS + 2;

export function drawCrossSection(
  frame: HTMLElement,
  label: string,
  { name, outline, outer, inner }: CrossSection,
): void {
  const closed = (corners: number[]): Trace => {
    const ring = [...corners, ...corners.slice(0, 2)];
    return { x: ring.filter((_, k) => k % 2 === 0), y: ring.filter((_, k) => k % 2 === 1), mode: "lines" };
  };
  const band: Trace[] =
    outer && inner
      ? [
          { ...closed(outer), name: "95% band", fill: "toself", fillcolor: "#f0b98f", line: { width: 0 } },
          { ...closed(inner), fill: "toself", fillcolor: "#dcebf5", line: { width: 0 }, showlegend: false },
        ]
      : [];
  void draw(
    plotArea(frame),
    `${label} cross-section`,
    [...band, { ...closed(outline), name: plain(name), line: { width: 1, color: ALERT } }],
    {
      showlegend: true,
      xaxis: axis("x (nm)"),
      yaxis: axis("z (nm)", { scaleanchor: "x" }),
    },
  );
}

/** All the cells share one pair of axes, since a hundred subplots take a browser seconds. */
export function drawCorner(frame: HTMLElement, label: string, posterior: NonNullable<FitPicture["posterior"]>): void {
  const count = posterior.length;
  const columns = posterior.map(({ name, values: packed }) => {
    const values = unpack(packed);
    const sorted = values.toSorted((a, b) => a - b);
    const [low, high] = [0.002, 0.998].map((fraction) => sorted[Math.floor(fraction * sorted.length)]);
    const digits = Math.min(10, Math.max(3, Math.ceil(Math.log10(Math.abs(high) / (high - low))) + 2 || 3));
    const bins = values.map((value) =>
      Math.max(0, Math.min(BINS - 1, Math.floor((BINS * (value - low)) / (high - low)) || 0)),
    );
    return { name: plain(name), range: `${shown(low, digits)} to ${shown(high, digits)}`, bins };
  });
  const z = Array.from({ length: count * PITCH }, () => new Array<number>(count * PITCH).fill(NaN));
  const [x, y]: number[][] = [[], []];
  columns.forEach((across, i) => {
    const heights = new Array<number>(BINS).fill(0);
    for (const bin of across.bins) heights[bin]++;
    const [bottom, highest] = [(count - 1 - i) * PITCH, Math.max(...heights)];
    x.push(...heights.map((_, bin) => i * PITCH + bin), NaN);
    y.push(...heights.map((height) => bottom + ((BINS - 1) * height) / highest), NaN);
    columns.slice(i + 1).forEach((down, below) => {
      const cells = new Array<number>(BINS * BINS).fill(0);
      for (const [k, bin] of across.bins.entries()) cells[down.bins[k] * BINS + bin]++;
      const most = Math.max(...cells);
      for (const [k, cell] of cells.entries())
        z[bottom - (below + 1) * PITCH + Math.floor(k / BINS)][i * PITCH + (k % BINS)] = cell / most;
    });
  });
  const ticks = {
    tickvals: columns.map((_, i) => i * PITCH + BINS / 2),
    showgrid: false,
    range: [-1, count * PITCH],
    constrain: "domain" as const,
  };
  const traces: Trace[] = [
    {
      type: "heatmap",
      z,
      colorscale: [
        [0, "#f2f5f8"],
        [1, "#003d61"],
      ],
      showscale: false,
      hoverinfo: "skip",
    },
    { x, y, mode: "lines", line: { shape: "hvh", width: 1.2, color: COLOURS[0] }, hoverinfo: "skip" },
  ];
  const area = plotArea(frame);
  area.style.height = `${Math.max(320, 120 + 40 * count)}px`;
  void draw(area, `${label} posterior`, traces, {
    xaxis: axis("MCMC samples", { ...ticks, ticktext: columns.map(({ name }) => name) }),
    yaxis: axis("", {
      ...ticks,
      ticktext: columns.map(({ name, range }) => `${name}<br>${range}`).reverse(),
      scaleanchor: "x",
    }),
  });
}
