import { flagsOf } from "../../../analysis/flags.js";
import { mergeRankingTallies, type RankingTally, rankVariants, tallyVariants } from "../../../analysis/ranking.js";
import { describeRecovery } from "../../../analysis/recovery.js";
import { composeModel } from "../../../models/compose.js";
import type { RowSummary, SimulatedCase, VariantSummary } from "../../../shared/protocol/run.js";
import type { FitRecipe } from "../../../shared/recipe/recipe.js";
import type { Simulation, StudyPlan } from "../../../shared/recipe/study.js";
import type { RowRange } from "../../../shared/storage/row-ranges.js";
import { toExactJson } from "../../../shared/storage/run/workspace.js";
import { trueParameters } from "../../read/simulation.js";
import { RangeTable } from "../review/peer-groups.js";
import type { Aggregation } from "../tiles/aggregation.js";
import { loadRescuedFits } from "../tiles/load-rows.js";
import { fetchEach } from "../tiles/partials.js";
import type { Tiling } from "../tiles/tiling.js";

/** A ranking's task reads a part for each variant, so it takes at least this fraction of a tile's rows from each. */
const LEAST_RANKED = 1 / 16;

/** The variants that can be ranked together. Criteria compare only fits of the same values, so of the same preparation. */
function comparable({ variants }: StudyPlan): number[][] {
  const groups = new Map<string, number[]>();
  variants.forEach(({ recipe: { prepare } }, variant) => {
    groups.set(toExactJson(prepare), [...(groups.get(toExactJson(prepare)) ?? []), variant]);
  });
  return [...groups.values()];
}

/** The spectra that each task of the ranking adds up, over all variants. */
export function rankedSpectra({ spec, mostRows, rowsAVariant, fits }: Tiling): RowRange[] {
  if (!spec.study || comparable(spec.study).every((members) => members.length === 1)) return [];
  return inPieces(rowsAVariant, Math.ceil(mostRows * Math.max(1 / fits.length, LEAST_RANKED)));
}

export async function tallyRanking(aggregation: Aggregation, { first, count }: RowRange): Promise<void> {
  const { tiling, partials } = aggregation;
  const ranges = tiling.fits.map((_, variant) => ({ first: tiling.rowsOf(variant).first + first, count }));
  const { held } = await loadRescuedFits(aggregation, ranges, ["aic", "bic", "points"]);
  const tallies = comparable(tiling.spec.study as StudyPlan).map((members) =>
    tallyVariants(members, (variant, name) => held.readNumbers(name, ranges[variant].first, new Float64Array(count))),
  );
  await partials.putPage(`ranking ${first}`, tallies);
}

/** Some of a simulation's cases, as one variant fitted them. */
interface Recovery {
  simulation: Simulation;
  variant: number;
  cases: RowRange;
}

/** The tasks that compare fits with a simulation's truths, if all its spectra have rows. */
export function recoveries({ spec, mostRows, rowsAVariant, fits }: Tiling): Recovery[] {
  const simulation = spec.study?.simulation;
  if (!simulation || rowsAVariant !== simulation.cases.length * simulation.repeats) return [];
  const some = inPieces(simulation.cases.length, Math.max(1, Math.floor(mostRows / simulation.repeats)));
  return fits.flatMap((_, variant) => some.map((own) => ({ simulation, variant, cases: own })));
}

function inPieces(count: number, size: number): RowRange[] {
  return Array.from({ length: Math.ceil(count / size) }, (_, at) => {
    return { first: at * size, count: Math.min(size, count - at * size) };
  });
}

export async function measureRecovery(
  aggregation: Aggregation,
  { simulation, variant, cases: own }: Recovery,
): Promise<void> {
  const { tiling, partials } = aggregation;
  const { cases: all, repeats } = simulation;
  const cases = all.slice(own.first, own.first + own.count);
  const rows = { first: tiling.rowsOf(variant).first + own.first * repeats, count: own.count * repeats };
  const whole = repeats <= tiling.mostRows ? await loadRescuedFits(aggregation, [rows]) : undefined;
  const truths = trueQuantities(tiling.spec.recipe, cases);
  const described: SimulatedCase[] = [];
  for (const [i, { truth, noise }] of cases.entries()) {
    // A case that is larger than a tile is held a few columns at a time.
    const tableWith = async (...names: string[]): Promise<RangeTable> => {
      const { held } = whole ?? (await loadRescuedFits(aggregation, [rows], names));
      return new RangeTable(held, [{ first: rows.first + i * repeats, count: repeats }]);
    };
    const included = flagsOf((await tableWith("status")).texts("status"), "converged");
    const parameters: SimulatedCase["parameters"] = {};
    for (const { column, role } of tiling.rules[variant].quantities) {
      const wanted = truths[i].get(column);
      if (role === "fixed" || wanted === undefined) continue;
      const table = await tableWith(column, `${column}_err`);
      parameters[column] = describeRecovery(wanted, table.numbers(column), table.numbers(`${column}_err`), included);
    }
    described.push({
      truth,
      noise,
      share_converged: included.reduce((sum, flag) => sum + flag, 0) / repeats,
      parameters,
    });
  }
  await partials.putPage(`recovery ${variant} from ${own.first}`, described);
}

/** For each case, the true value of every result column, areas and ties included. */
function trueQuantities(recipe: FitRecipe, cases: Simulation["cases"]): Map<string, number>[] {
  const model = composeModel(recipe.model);
  const program = model.quantityProgram();
  return cases.map(({ truth }) => {
    const results = program.evaluate(trueParameters(model, truth));
    return new Map(model.quantities.map(({ column }, i) => [column, results[program.entries[i].at]]));
  });
}

/** `ofScopes` are the summaries of all scopes. */
export async function summariseStudy(
  { tiling, partials }: Aggregation,
  study: StudyPlan,
  ofScopes: readonly RowSummary[],
): Promise<VariantSummary[]> {
  const recovered = new Map<number, SimulatedCase[]>();
  const pages = await fetchEach(recoveries(tiling), async ({ variant, cases }) => {
    return { variant, cases: await partials.page<SimulatedCase[]>(`recovery ${variant} from ${cases.first}`) };
  });
  for (const { variant, cases } of pages) recovered.set(variant, [...(recovered.get(variant) ?? []), ...cases]);
  const summaries = study.variants.map(({ name, settings, recipe }, variant): VariantSummary => {
    const summary = ofScopes[tiling.byVariant[variant].number];
    const free_parameters = composeModel(recipe.model).freeCount;
    return { name, settings, free_parameters, group: 0, ranking: null, ...summary, simulated: recovered.get(variant) };
  });
  const tallies = await fetchEach(rankedSpectra(tiling), ({ first }) =>
    partials.page<RankingTally[]>(`ranking ${first}`),
  );
  comparable(study).forEach((members, group) => {
    const rankings =
      members.length > 1 ? rankVariants(tallies.map((each) => each[group]).reduce(mergeRankingTallies)) : undefined;
    for (const [at, variant] of members.entries())
      Object.assign(summaries[variant], { group: group + 1, ranking: rankings?.[at] ?? null });
  });
  return summaries;
}
