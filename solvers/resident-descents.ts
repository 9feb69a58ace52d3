import { FitBatch, type ResidentSolver, TERMINATIONS } from "../kernels/fit-batch.js";
import type { KernelModel } from "../kernels/kernel.js";
import { copy, copyOut } from "../shared/numerics/copy.js";
import type { DescentSettings, Metric } from "./descent.js";
import type { Fit } from "./fit.js";

/** The descents of `Fit` objects, taken by a kernel's own solver. */
export class ResidentDescents {
  private readonly batch: FitBatch;

  constructor(
    private readonly model: KernelModel,
    private readonly solver: ResidentSolver,
    private readonly settings: DescentSettings,
  ) {
    this.batch = new FitBatch({ ...model, quantityCount: model.reported?.length ?? 0 });
  }

  descend(fits: readonly Fit[], metric: Metric, checkpoint: () => void): void {
    const { batch, solver } = this;
    batch.resize(fits.length);
    const { problem, problems, outcome, outcomes } = batch;
    fits.forEach(({ spectrum, start, lower, upper }, i) => {
      const at = i * problem.size;
      problems[at + problem.spectrum] = spectrum;
      copy(start, problems, at + problem.start);
      copy(lower, problems, at + problem.lower);
      copy(upper, problems, at + problem.upper);
    });
    // A kernel with priors adds them itself.
    solver.solve(batch, { ...this.settings, metric, priors: [], measuresResiduals: false }, checkpoint);
    const normals = solver.normalsOf(fits.map((_, i) => i));
    fits.forEach((fit, i) => {
      const at = i * outcome.size;
      copy(fit.start, fit.parameters);
      for (let j = 0; j < this.model.freeCount; j++) fit.parameters[j] = outcomes[at + outcome.parameters + j];
      copyOut(normals, i * fit.normal.length, fit.normal);
      fit.termination = TERMINATIONS[outcomes[at + outcome.termination]];
      fit.iterations = outcomes[at + outcome.iterations];
      fit.cost = outcomes[at + outcome.cost];
      fit.inflation = outcomes[at + outcome.inflation];
    });
  }
}
