import type { Arrangement } from "../../../analysis/arrangement.js";
import { describeRegion, type RegionDescription } from "../../../analysis/regions/description.js";
import type { FoundRegion } from "../../../analysis/regions/regions.js";
import type { Region } from "../../../shared/protocol/run.js";
import { spectraIn } from "../../../shared/storage/run/catalogue.js";
import type { SourceRows } from "../../../shared/storage/run/row-layout.js";
import type { RangeTable } from "./peer-groups.js";

/** About 4 MB of summary.json. */
const MOST_DESCRIBED = 5000;

/** Gathers the regions of every group, and numbers them through the run. */
export class RunRegions {
  private readonly found: { rows: number[]; variant?: string; description: RegionDescription }[] = [];

  add(regions: FoundRegion[], table: RangeTable, arrangement: Arrangement, variant?: string): void {
    for (const region of regions) {
      const rows = region.rows.map((row) => table.resultRow(row));
      this.found.push({ rows, variant, description: describeRegion(region, arrangement) });
    }
  }

  /** The column `region`, and the descriptions of those with the highest contrast. */
  number(rowCount: number, sources: SourceRows[]): { column: Float64Array; regions: Region[]; count: number } {
    const column = new Float64Array(rowCount).fill(NaN);
    const numbered = this.found.sort((a, b) => a.rows[0] - b.rows[0]).map((one, at) => ({ ...one, region: at + 1 }));
    for (const { rows, region } of numbered) for (const row of rows) column[row] = region;
    const described = numbered
      .sort((a, b) => b.description.differences[0].contrast - a.description.differences[0].contrast)
      .slice(0, MOST_DESCRIBED)
      .sort((a, b) => a.region - b.region);
    // A study goes through the sources once for each variant.
    let [turn, before] = [0, 0];
    const spectraOfTurn = (): number => spectraIn(sources[turn % sources.length].segments);
    const regions = described.map(({ region, rows: [row], variant, description }): Region => {
      for (; row >= before + spectraOfTurn(); turn++) before += spectraOfTurn();
      return { region, variant, source: sources[turn % sources.length].name, index: row - before, row, ...description };
    });
    return { column, regions, count: numbered.length };
  }
}
