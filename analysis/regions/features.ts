import { CLEAR_STRUCTURE } from "../../shared/protocol/fit-results.js";
import type { OutlierSettings } from "../../shared/recipe/outlier-schema.js";
import { CLEAR, UNDETECTED } from "../detection.js";
import { flagsOf } from "../flags.js";
import type { Peers } from "../outliers/judge.js";
import { SPIKE_TO_BUMP } from "../outliers/tuning.js";

/** A result column in which a patch may differ from its surroundings. */
export interface Feature {
  column: string;
  /** If so, a value of 0 stands for a peak that is not detected. */
  isHeight?: boolean;
  /** Fills in what is compared, with NaN for the rows that take no part, and its standard errors. */
  read(values: Float64Array, errors: Float64Array): void;
}

export function featuresOf(peers: Peers, settings: OutlierSettings): Feature[] {
  return [...parameterFeatures(peers, settings), ...misfitFeatures(peers)];
}

function parameterFeatures({ table, quantities, detections }: Peers, settings: OutlierSettings): Feature[] {
  const hasConverged = flagsOf(table.texts("status"), "converged");
  return quantities
    .filter(({ column, role }) => settings.parameters?.includes(column) ?? role === "free")
    .map(({ column, component, isHeight }) => ({
      column,
      isHeight,
      read(values, errors) {
        table.numbers(column, values);
        table.numbers(`${column}_err`, errors);
        const states = detections.get(component);
        if (isHeight && states) shrinkHeights(values, errors, states, settings.detection);
        else keepKnown(values, errors, hasConverged, states);
      },
    }));
}

/** A height counts by what it has beyond the limit of detection, so all bare substrate is alike, whatever was fitted. */
function shrinkHeights(heights: Float64Array, errors: Float64Array, states: Uint8Array, detection: number): void {
  for (let row = 0; row < heights.length; row++) {
    if (states[row] === UNDETECTED) {
      heights[row] = 0;
      errors[row] = NaN;
    } else heights[row] -= Math.sign(heights[row]) * detection * errors[row];
  }
}

/** A peak's shape counts only where the peak is clear. A background counts on bare substrate too, where dust shows in it. */
function keepKnown(values: Float64Array, errors: Float64Array, hasConverged: Uint8Array, states?: Uint8Array): void {
  for (let row = 0; row < values.length; row++)
    if (!(hasConverged[row] && (!states || states[row] === CLEAR) && errors[row] >= 0)) values[row] = errors[row] = NaN;
}

/** The cost sees a misfit of any shape. The bump sees a weak line that adds little to the cost of a long spectrum. */
function misfitFeatures({ table }: Peers): Feature[] {
  const [spike, bump, points] = ["residual_spike", "residual_bump", "points"].map((name) => table.numbers(name));
  // Cosmic rays that touch by chance are no particle.
  const hasSpike = (row: number): boolean => spike[row] > Math.max(CLEAR_STRUCTURE, SPIKE_TO_BUMP.certain * bump[row]);
  return [
    {
      column: "cost",
      read(values, errors) {
        table.numbers("cost", values);
        for (let row = 0; row < values.length; row++) {
          values[row] =
            values[row] > 0 && values[row] < Infinity && !hasSpike(row) ? Math.log(values[row] / points[row]) : NaN;
          // That of the logarithm of a chi-square.
          errors[row] = Math.sqrt(2 / points[row]);
        }
      },
    },
    {
      column: "residual_bump",
      read(values, errors) {
        for (let row = 0; row < values.length; row++)
          values[row] = bump[row] < Infinity && !hasSpike(row) ? bump[row] : NaN;
        // It is in units of the noise.
        errors.fill(1);
      },
    },
  ];
}
