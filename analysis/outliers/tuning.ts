/**
 * The numbers that decide what is an outlier. Each is marked with where it comes from:
 *
 * - Derived: it follows from the formula beside it.
 * - Literature: it is from the publication named.
 * - Tuned: it was found by trial, and the trial's data were not recorded. The simulated maps with planted
 *   faults in test/analysis check these numbers together. None has been calibrated alone, or on measured data.
 */

/** Tuned. Scores are normal deviates, and a lower one is never a finding. */
export const LEAST_SCORE = 3;
/** Tuned. With fewer rows there is no telling what is usual. */
export const LEAST_PEERS = 8;
/** Tuned. Among more rows the screens are stricter, since thousands of rows would pass the usual ones by chance. */
export const MANY_ROWS = 100_000;
/** Tuned. Differences below this fraction of a value are the solver's tolerance, so a constant column has no outliers. */
export const LEAST_SCATTER = 1e-7;

/** Rows that are alike are a phase of the sample if they reach both this count and this fraction of all rows. */
export const CROWD = {
  /** Tuned. If they touch. */
  touching: { rows: 4, fraction: 0.002 },
  /** Tuned. If they lie anywhere. */
  scattered: { rows: 5, fraction: 0.02 },
} as const;

/** Ratios of residual_spike to residual_bump, above which a misfit is taken for a spike. */
export const SPIKE_TO_BUMP = {
  /** Tuned. It may be one, so its neighbours excuse it only if theirs is in the same place. */
  possible: 0.6,
  /** Tuned. The reason calls it one. */
  named: 0.8,
  /** Tuned. It is one even with no peers to compare with, and the rescue does not search for a peak to put there. */
  certain: 1.3,
} as const;

export const FIT_TEST = {
  /** Tuned. A failed or skipped fit is excused by this many bare or skipped neighbours. */
  excusingNeighbours: 3,
  /** Tuned. A failed fit is of a bare substrate only below this signal, in units of `CLEAR_STRUCTURE`. */
  bareSignal: 2,
  /** Tuned. A misfit that stands out among its peers may be this much below `CLEAR_STRUCTURE`. */
  structureMargin: 1,
  /** Tuned. A cost below this multiple of the neighbours' does not matter, however significant. */
  leastCostRatio: 1.1,
  /** Tuned. With too few peers, only a spike of this many times the noise counts. */
  grossSpike: 10,
  /** Tuned. Misfits this close, as a fraction of the span over which they occur, are in one place. */
  samePlace: 0.03,
  /** Tuned. A misfit with this score spoils the row's parameters, which are then left out of the other tests. */
  spoilingScore: 6,
} as const;

export const POPULATION_TEST = {
  /** Tuned. Another row is like an outlying one if it lies at least this fraction of the way out. */
  company: 0.6,
  /** Tuned. With this many such neighbours, a row is part of a patch. */
  leastTouching: 2,
  /** Tuned. The least score among `MANY_ROWS`. */
  leastScoreAmongMany: 4,
  /**
   * Literature: the MAD's efficiency for normal data is 37% (Rousseeuw and Croux, 1993). It is taken as the degrees
   * of freedom per row.
   */
  madEfficiency: 0.37,
  /** Tuned. The fewest degrees of freedom that the MAD is given. */
  leastFreedom: 30,
  /** Tuned. The sample is speckled if this fraction of a scattered crowd has this score in the neighbour test. */
  speckle: { fraction: 0.5, score: 4 },
} as const;

export const COMBINATION_TEST = {
  /** Tuned. The fewest rows per column from which a covariance is estimated. */
  rowsPerColumn: 10,
  /** Tuned. The number of concentration steps. */
  rounds: 5,
  /** Tuned. The fraction of the rows that a step keeps. */
  kept: 0.85,
  /** Tuned. The last step takes back the rows within this many median distances. */
  takenBack: 3,
  /** Tuned. As a fraction of a column's variance. It keeps exact relations from magnifying rounding errors. */
  ridge: 1e-4,
  /** Tuned. A row with an error above this many median errors is poorly measured, and is not reported. */
  poorError: 2,
  /** Tuned. A finding is at least this many median distances out. */
  leastDistance: 2,
} as const;

/** The screen that spares nearly all rows the full neighbour test. */
export const NEIGHBOUR_SCREEN = {
  /** Tuned. A row passes if its excess over its neighbours' mean is this many standard deviations. */
  excess: 3.6,
  /** Tuned. The same among `MANY_ROWS`, where only a much higher score will count unless very many are outliers. */
  excessAmongMany: 4.1,
  /** Derived: normal noise has a mean absolute value of σ·√(2/π). */
  meanSizeToSd: Math.sqrt(Math.PI / 2),
  /** Tuned. A block's scale is clipped at this many standard deviations, for at most so many rounds. */
  clip: { deviations: 2.5, rounds: 4 },
  /** Tuned. Clipping stops when a round leaves more than this fraction of the scale. */
  settled: 0.9,
  /** Tuned. The mean scale of three adjacent blocks is capped at this multiple of the least of them. */
  mostOverLeast: 1.3,
} as const;

export const NEIGHBOUR_TEST = {
  /** Tuned. A row with fewer known neighbours is not tested. */
  leastNeighbours: 3,
  /** Tuned. The rows nearby from which the slope is estimated. */
  rowsForSlope: 24,
  /** Tuned. The rows nearby from which the scatter is estimated: at most, at least, and at least if chosen by error. */
  rowsForScatter: { most: 120, least: 6, leastSimilar: 30 },
  /** Tuned. Two rows were measured equally well if the logarithms of their errors differ by less. */
  similarLogError: 0.4,
  /** Tuned. A row with two neighbours within this many standard deviations is not an outlier. */
  leastGap: 2,
  /** Tuned. Neighbours within this many standard deviations of the second most alike give the usual value. */
  samePhase: 3.5,
  /** Tuned. The degrees of freedom of the scatter, per row that it is estimated from. */
  freedomPerRow: 0.8,
  /** Derived: √(8/9), to three digits. A value less the mean of eight others has 9/8 of its variance. */
  excessPerDifference: 0.943,
} as const;

/** What counts as a region. Those that are tuned were set on the simulated maps of test/analysis/regions. */
export const REGION_SIZE = {
  /**
   * Tuned. The fewest and the most rows, the most steps across, and the rows around it that it is compared with. On a
   * map a pair is left to the outlier tests, since two faults touch by chance too often.
   */
  map: { least: 3, most: 50, across: 16, around: 64 },
  series: { least: 2, most: 12, across: 12, around: 24 },
  /** Tuned. More than this fraction of a small group is one of its phases. */
  mostOfGroup: 0.25,
} as const;

/** The screen that spares nearly all rows the search for a patch. Limits are in standard deviations of the noise. */
export const REGION_SCREEN = {
  /** Tuned. The rows from which a column's noise is estimated. */
  sampled: 600,
  /** Tuned. The least excess over the neighbours' mean. A square's corner has 5/8 of the square's contrast. */
  excess: 2.3,
  /** Tuned. Touching rows must also rise above the three lowest neighbours by this many usual ranges. */
  rise: { map: 2, series: 2.5 },
  /** Tuned. Above this usual range the gradient is steep, and the excess of a row and of one that it touches suffice. */
  steep: { range: 2.5, own: 3, touching: 1.3 },
} as const;

export const REGION_TEST = {
  /** Tuned. A slope below this many of its standard errors is taken for noise. */
  slopeErrors: 3,
  /** Tuned. A patch ends at half its contrast or at this many standard deviations, but not below this fraction. */
  edge: { deviations: 4, fraction: 0.2 },
  /** Tuned. The least contrast in standard deviations of the surroundings, and border step in those beyond noise. */
  leastContrast: 4,
  /**
   * Derived: about 6.5^k shapes of k pixels hold a given pixel, so noise gives one of score z with a probability near
   * exp(k·ln 6.5 − z²/2). Then z² > 50 + 4k keeps it near 1e-11 for each row and column.
   */
  leastSquaredScore: { base: 50, perRow: 4 },
  /** Tuned. The step across its border is at least this fraction of its contrast. A smooth summit has less. */
  sharpness: 0.45,
  /** Tuned. A gap of this many standard deviations among the surrounding values parts two phases. */
  phaseGap: 3,
  /** Tuned. The phase that it is compared with has at least this fraction of the surroundings, and this many rows. */
  leastAround: { fraction: 0.25, rows: 6 },
  /** Tuned. The sample is speckled if more than this fraction of the steps around it are half its contrast. */
  speckle: 0.25,
} as const;
