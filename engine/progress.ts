import type { Columns } from "../shared/protocol/fit-results.js";
import type { Run } from "../solvers/cma-es.js";
import type { Ensemble } from "../solvers/ensemble.js";
import type { Outcome } from "../solvers/fit.js";

/** How far one spectrum's search and sampling have come. */
export interface UnderWay {
  /** Where each start that has been tried led. */
  attempts: Outcome[];
  run?: Run;
  ensemble?: Ensemble;
}

/** How far the fit of some spectra has come. It is plain data, and whole whenever the fit yields or throws. */
export interface FitProgress {
  rowsDone: number;
  /** How many of those rows the host's solver finished. */
  hostFits: number;
  /** The results, of which the first `rowsDone` rows are final. */
  columns: Columns;
  /** By row. */
  underWay: Map<number, UnderWay>;
  /** Finished chains by the id in `mcmc_chain`, for whoever steps the fit to store and remove. Without this, none is kept. */
  chains?: Map<string, Columns>;
}

export function newProgress(): FitProgress {
  return { rowsDone: 0, hostFits: 0, columns: new Map(), underWay: new Map() };
}
