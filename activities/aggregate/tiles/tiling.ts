import { type SummaryRules, summarisedColumns } from "../../../analysis/row-summary.js";
import { cutIntoTiles, mostTileRows } from "../../../analysis/tiles.js";
import { composeModel } from "../../../models/compose.js";
import { contentId } from "../../../shared/numerics/digest.js";
import { type OutlierSettings, outlierSchema } from "../../../shared/recipe/outlier-schema.js";
import { type RowRange, rowsIn } from "../../../shared/storage/row-ranges.js";
import { type Segment, spectraIn } from "../../../shared/storage/run/catalogue.js";
import type { SourceRows } from "../../../shared/storage/run/row-layout.js";
import { type RunSpec, toExactJson } from "../../../shared/storage/run/workspace.js";
import { fitIdentities, recipesOf } from "../../fit/part-key.js";
import { type PeerGroup, peerGroupsOf } from "../review/peer-groups.js";

/** Raise it with any change to what a tile's tasks store, so that a resumed run makes its partial results again. */
const TILE_FORMAT = 1;
/** About how many columns the results have beside the quantities and their errors. */
const OTHER_COLUMNS = 24;
/** Sources times columns. Beyond it summary.json would pass some 20 MB, and the further sources are left out. */
const MOST_SOURCE_STATISTICS = 12_000;
/** The groups that a report has panels for. */
export const MOST_PANELS = 40;

/** Rows that are summarised together: all of them, a group, or a variant. */
export interface Scope {
  number: number;
  ranges: RowRange[];
  rules: SummaryRules;
}

/** How a run's rows are cut into tiles, groups and scopes. It follows from the request and the files' lengths alone. */
export class Tiling {
  readonly rows: number;
  readonly rowsAVariant: number = 0;
  readonly mostRows: number;
  readonly tiles: RowRange[];
  readonly groups: PeerGroup[];
  readonly settings: OutlierSettings;
  /** By variant. */
  readonly fits: string[];
  readonly rules: SummaryRules[];
  readonly scopes: Scope[] = [];
  readonly overall: Scope;
  /** Those of the first groups, as summary.json lists them. */
  readonly bySource: Scope[];
  /** Empty unless the run is a study. */
  readonly byVariant: Scope[];
  /** By number, the groups that have a panel and lie in several tiles. */
  readonly dividedPanels = new Map<number, Scope>();
  /** Of one variant. `index` is that of the segment's first spectrum in its source. */
  readonly segments: (Segment & { first: number; source: string; index: number })[] = [];
  /** Equal for runs whose partial results are equal. */
  readonly digest: string;
  readonly #scopeWith = new Map<string, Scope>();

  constructor(
    readonly spec: RunSpec,
    readonly sources: SourceRows[],
    readonly sourcePages: number,
  ) {
    for (const { name, segments } of sources) {
      const start = this.rowsAVariant;
      for (const segment of segments) {
        this.segments.push({ ...segment, first: this.rowsAVariant, source: name, index: this.rowsAVariant - start });
        this.rowsAVariant += segment.count;
      }
    }
    const { study, recipe } = spec;
    this.fits = fitIdentities(spec);
    this.rows = this.fits.length * this.rowsAVariant;
    this.settings = outlierSchema.parse(recipe.outliers ?? {});
    const { detection } = this.settings;
    const areIndependent = study !== undefined || !spec.hasShared || this.rows === 1;
    this.rules = recipesOf(spec).map(({ model }) => {
      return { quantities: composeModel(model).quantities, detection, areIndependent };
    });
    const widest = this.rules.reduce((most, { quantities }) => Math.max(most, quantities.length), 0);
    this.mostRows = spec.tileRows ?? mostTileRows(2 * widest + OTHER_COLUMNS);
    const lengths = sources.map(({ segments }) => spectraIn(segments));
    this.tiles = cutIntoTiles(
      this.fits.flatMap(() => lengths),
      this.mostRows,
    );
    this.groups = peerGroupsOf(sources, this.fits.length);
    this.digest = contentId(toExactJson([TILE_FORMAT, recipe, study, this.fits, this.mostRows, sources]));

    // Statistics that pooled a study's variants would describe none of them.
    this.overall = this.#scope([{ first: 0, count: this.rows }], study ? undefined : 0);
    const listed = study ? [] : this.groups.slice(0, Math.ceil(MOST_SOURCE_STATISTICS / (widest + 1)));
    this.bySource = listed.map(({ ranges }) => this.#scope(ranges, 0));
    this.byVariant = (study?.variants ?? []).map((_, variant) => this.#scope([this.rowsOf(variant)], variant));
    for (const [number, { ranges, variant }] of this.groups.slice(0, MOST_PANELS).entries())
      if (this.tilesOf(ranges).length > 1) this.dividedPanels.set(number, this.#scope(ranges, variant));
  }

  /** The scopes that lie in several tiles. */
  get dividedScopes(): Scope[] {
    return this.scopes.filter(({ ranges }) => this.tilesOf(ranges).length > 1);
  }

  /** The most columns that one of them has. */
  get dividedColumns(): number {
    return this.dividedScopes.reduce(
      (most, { rules }) => Math.max(most, summarisedColumns(rules.quantities).length),
      0,
    );
  }

  rowsOf(variant: number): RowRange {
    return { first: variant * this.rowsAVariant, count: this.rowsAVariant };
  }

  tileAt(row: number): number {
    return lastFrom(this.tiles, row);
  }

  /** The tiles that hold any of these ascending rows. */
  tilesOf(ranges: readonly RowRange[]): number[] {
    const tiles = new Set<number>();
    for (const { first, count } of ranges)
      for (let tile = this.tileAt(first); this.tiles[tile]?.first < first + count; tile++) tiles.add(tile);
    return [...tiles];
  }

  /** Cuts rows at the ends of segments. Each piece's `row` is in its chunk, and its `first` among the results. */
  *segmentsOf({ first, count }: RowRange): Iterable<Tiling["segments"][number] & { variant: number }> {
    for (let row = first; row < first + count; ) {
      const [variant, within] = [Math.floor(row / this.rowsAVariant), row % this.rowsAVariant];
      const segment = this.segments[lastFrom(this.segments, within)];
      const skipped = within - segment.first;
      const taken = Math.min(segment.count - skipped, first + count - row);
      yield {
        ...segment,
        variant,
        first: row,
        count: taken,
        row: segment.row + skipped,
        index: segment.index + skipped,
      };
      row += taken;
    }
  }

  #scope(ranges: RowRange[], variant: number | undefined): Scope {
    const key = `${variant} ${ranges[0].first} ${rowsIn(ranges)}`;
    const rules = variant === undefined ? { ...this.rules[0], quantities: [] } : this.rules[variant];
    const scope = this.#scopeWith.get(key) ?? { number: this.scopes.length, ranges, rules };
    if (!this.#scopeWith.has(key)) this.scopes.push(scope);
    this.#scopeWith.set(key, scope);
    return scope;
  }
}

/** The last of the ascending `ranges` that begins at or before `row`. */
function lastFrom(ranges: readonly RowRange[], row: number): number {
  let [low, high] = [0, ranges.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (ranges[middle].first <= row) low = middle;
    else high = middle - 1;
  }
  return low;
}
