/* A batch of fits, as solve.c takes it. */

/* Laid out as in resident-solver.ts. The last two say how far the batch has come, and are updated. */
typedef struct {
  double count, tolerance, max_iterations, is_relative, prior_count, measures_residuals, takes_shortcuts, longest;
  double finished, stage;
} batch_orders;

/* The stages of a fit. */
enum { NOT_BEGUN, IN_SINGLE, HANDED_OVER, BEGINS_AGAIN, IN_DOUBLE };

typedef struct {
  batch_orders *orders;
  const fit_problem *problems;
  const spectrum_layout *layouts;
  const double *values, *priors;
  fit_outcome *outcomes;
  double *normals;
  step_settings settings;
} fit_batch;
