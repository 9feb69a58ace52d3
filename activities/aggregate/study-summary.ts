import { rankVariants } from "../../analysis/ranking.js";
import { describeRecovery } from "../../analysis/recovery.js";
import { summariseRows } from "../../analysis/row-summary.js";
import { composeModel } from "../../models/compose.js";
import type { Quantity } from "../../shared/protocol/fit-results.js";
import type { SimulatedCase, VariantSummary } from "../../shared/protocol/run.js";
import type { FitRecipe } from "../../shared/recipe/recipe.js";
import type { Simulation, StudyPlan } from "../../shared/recipe/study.js";
import { toExactJson } from "../../shared/storage/run/workspace.js";
import type { ColumnSpill } from "../../shared/storage/tables/column-spill.js";
import { trueParameters } from "../read/simulation.js";
import { RangeTable } from "./review/peer-groups.js";

/** The spill holds each variant's rows in turn. `recipe` is the one that was varied. */
export function summariseStudy(
  spill: ColumnSpill,
  { variants, simulation }: StudyPlan,
  recipe: FitRecipe,
  detection: number,
  checkpoint: () => void,
): VariantSummary[] {
  const count = spill.rows / variants.length;
  const truths = simulation && trueQuantities(recipe, simulation);
  const summaries = variants.map(({ name, settings, recipe: own }, variant): VariantSummary => {
    const { quantities, freeCount } = composeModel(own.model);
    const first = variant * count;
    const { summary, converged } = summariseRows(
      new RangeTable(spill, [{ first, count }]),
      quantities,
      detection,
      checkpoint,
    );
    const isWhole = simulation && truths && count === simulation.cases.length * simulation.repeats;
    const simulated = isWhole ? recoveries(spill, first, converged, quantities, simulation, truths) : undefined;
    return { name, settings, free_parameters: freeCount, group: 0, ranking: null, ...summary, simulated };
  });

  // Criteria compare only fits of the same values, so of the same preparation.
  const groups = new Map<string, number[]>();
  variants.forEach(({ recipe: { prepare } }, variant) => {
    groups.set(toExactJson(prepare), [...(groups.get(toExactJson(prepare)) ?? []), variant]);
  });
  [...groups.values()].forEach((members, group) => {
    const columnOf = (variant: number, name: string): Float64Array =>
      spill.readNumbers(name, variant * count, new Float64Array(count));
    const rankings = members.length > 1 ? rankVariants(members, columnOf) : undefined;
    for (const variant of members)
      Object.assign(summaries[variant], { group: group + 1, ranking: rankings?.get(variant) ?? null });
  });
  return summaries;
}

/** For each case, the true value of every result column, areas and ties included. */
function trueQuantities(recipe: FitRecipe, { cases }: Simulation): Map<string, number>[] {
  const model = composeModel(recipe.model);
  const program = model.quantityProgram();
  return cases.map(({ truth }) => {
    const results = program.evaluate(trueParameters(model, truth));
    return new Map(model.quantities.map(({ column }, i) => [column, results[program.entries[i].at]]));
  });
}

function recoveries(
  spill: ColumnSpill,
  first: number,
  converged: Uint8Array,
  quantities: readonly Quantity[],
  { cases, repeats }: Simulation,
  truths: Map<string, number>[],
): SimulatedCase[] {
  return cases.map(({ truth, noise }, i) => {
    const included = converged.subarray(i * repeats, (i + 1) * repeats);
    const read = (column: string): Float64Array =>
      spill.readNumbers(column, first + i * repeats, new Float64Array(repeats));
    const known = quantities.filter(({ column, role }) => role !== "fixed" && truths[i].has(column));
    const parameters = known.map(({ column }) => [
      column,
      describeRecovery(truths[i].get(column) as number, read(column), read(`${column}_err`), included),
    ]);
    return {
      truth,
      noise,
      share_converged: included.reduce((sum, flag) => sum + flag, 0) / repeats,
      parameters: Object.fromEntries(parameters),
    };
  });
}
