import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { run } from "../../../dist/index.js";
import { columnsOf, npy, project } from "../../activities/fixtures.js";
import { hasOpenCl } from "../../kernels/opencl/device.js";

export const PEERS = JSON.parse(readFileSync(new URL("peer-answers.json", import.meta.url), "utf8"));
export const DEVICES = hasOpenCl ? ["cpu", "js", "opencl"] : ["cpu", "js"];

export const csv = (rows: number[][]): string => `x,y,sigma\n${rows.join("\n")}\n`;
export const array = (rows: number[][]): Buffer => npy(rows.length, rows[0].length, (row, point) => rows[row][point]);

/** A folder that holds `files`, and a way to run a recipe in it. */
export function folderWith(files: Record<string, string | Uint8Array>) {
  const folder = project();
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return {
    ...folder,
    async fit(recipe: object, { out = "out", ...options }: Record<string, unknown> = {}) {
      const path = folder.write("recipe.json", JSON.stringify(recipe, null, 1));
      const place = join(folder.root, String(out));
      const outcome = await run(path, { threads: 1, device: "js", ...options, out: place });
      return { ...outcome, columns: await columnsOf(place) };
    },
  };
}

/** Values to a hundredth of a standard error, and errors to a thousandth of themselves. */
export function expectPeer(columns, expected: Record<string, number[][]>): void {
  for (const [name, [values, errors]] of Object.entries(expected)) {
    values.forEach((value, row) => {
      expect(Math.abs(columns[name][row] - value) / errors[row], name).toBeLessThan(0.01);
      expect(Math.abs(columns[`${name}_err`][row] / errors[row] - 1), `${name}_err`).toBeLessThan(1e-3);
    });
  }
}

export const TIED_FILES = { "a.csv": csv(PEERS.tied.a), "b.csv": csv(PEERS.tied.b) };
export const TIED = {
  datasets: {
    a: { data: "a.csv", model: { a: { type: "gaussian" }, bg: { type: "constant" } } },
    b: {
      data: "b.csv",
      prepare: { range: [0, 14] },
      weight: 0.5,
      model: { type: "gaussian", x0: { expr: "a.x0 + 2" }, fwhm: { expr: "a.fwhm" } },
    },
  },
};

export const SHARED = {
  data: "map.npy",
  model: { p: { type: "gaussian", fwhm: { value: 8, shared: true } }, bg: { type: "constant", c: { shared: true } } },
};
