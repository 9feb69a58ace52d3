import { openDataset } from "../../formats/open.js";
import type { Dataset, ReadOptions } from "../../formats/reader.js";
import { memorySource } from "../../shared/storage/byte-source.js";

/** A data set's content as plain arrays, whatever its batches were. */
export interface Content {
  format: string;
  axes: Record<string, number[]>;
  y: number[][];
  sigma: number[][];
  variables: Record<string, number[]>;
}

export function openBytes(content: string | Uint8Array, options?: ReadOptions): Promise<Dataset> {
  return openDataset(memorySource("data", typeof content === "string" ? Buffer.from(content) : content), options);
}

export async function readAll(content: string | Uint8Array, options?: ReadOptions): Promise<Content> {
  return contentOf(await openBytes(content, options));
}

export async function contentOf(dataset: Dataset): Promise<Content> {
  const content: Content = { format: dataset.format, axes: {}, y: [], sigma: [], variables: {} };
  for await (const { count, points, axes, y, sigma, variables } of dataset.batches()) {
    for (const [name, values] of Object.entries(axes)) content.axes[name] = [...values];
    for (const [name, values] of Object.entries(variables)) {
      content.variables[name] = [...(content.variables[name] ?? []), ...values];
    }
    for (let start = 0; start < count * points; start += points) {
      content.y.push([...y.subarray(start, start + points)]);
      if (sigma) content.sigma.push([...sigma.subarray(start, start + points)]);
    }
  }
  return content;
}
