/* Levenberg-Marquardt's step for one fit, in the subset that C99 and OpenCL C 1.2 share. It never calls the model:
 * a driver evaluates what the step asks for at `trial`, and hands the result back.
 *
 * The target defines:
 *   FREE, PARAMETERS  the number of free parameters (at least 1), and of all; the free ones come first
 *   QUANTITIES        the number of reported quantities (at least 1)
 *   STEP_SPACE        the address space of a fit's memory: nothing in C, `global` in OpenCL
 * It also provides sqrt, fabs, isfinite, INFINITY and NAN. To replace cholesky.c it defines FACTORED and
 * factor_storage. */

#define TRIANGLE(row) ((row) * ((row) + 1) / 2)
#define DIAGONAL(j) (TRIANGLE(j) + (j))
/* The lower triangle of [J r]ᵀ[J r] by rows: JᵀJ, then Jᵀr, then the cost. */
#define NORMAL_SIZE TRIANGLE(FREE + 1)
#define RESIDUAL_SUMS 11

#ifndef FACTORED
/* Where an entry of the Cholesky factor lies, for column ≤ row ≤ FREE. */
#define FACTORED(row, column) (TRIANGLE(row) + (column))
typedef double factor_storage[NORMAL_SIZE];
#endif

/* What a fit wants evaluated next at `trial`. */
enum { WANTS_NOTHING, WANTS_NORMAL, WANTS_COST };

/* These two lists are also in kernels/fit-batch.ts, which says what each entry means. */
enum { ENDED_TOLERANCE, ENDED_ROUNDING, ENDED_ITERATION_LIMIT, ENDED_STALLED, ENDED_NOT_FINITE };
enum { DOUBT_UNCONVERGED = 1, DOUBT_ZERO_COLUMN = 2, DOUBT_FLAT_BOUND = 4, DOUBT_ILL_CONDITIONED = 8 };

/* One record of a FitBatch's `problems`, and one of its `outcomes`. */
typedef struct {
  double spectrum, prior_strength, start[PARAMETERS], lower[FREE], upper[FREE];
} fit_problem;

typedef struct {
  double termination, doubts, iterations, cost, inflation, chi2, residual_sums[RESIDUAL_SUMS];
  double parameters[FREE], curvatures[FREE], values[QUANTITIES], variances[QUANTITIES];
} fit_outcome;

typedef struct {
  double tolerance;
  /* The rounding error of the kernel's model value, as a fraction of it. */
  double epsilon;
  int max_iterations;
  /* Whether lengths are measured against the starting values, and not by the Jacobian's columns. */
  int is_relative;
  /* Whether the loss is chi-square. Any other curves in ways that JᵀJ leaves out. */
  int is_quadratic;
} step_settings;

typedef struct {
  /* The point to be evaluated next. */
  double trial[PARAMETERS];
  /* The best point so far, with its normal equations and its cost. */
  double at[FREE], normal[NORMAL_SIZE], cost;
  double start[FREE], lower[FREE], upper[FREE];
  /* Σ(weight·y)², which sets the size of rounding errors, and the points less the free parameters. */
  double signal, freedom;
  double prior_strength;
  /* D, Δ and λ of (JᵀJ + λD²)δ = −Jᵀr with |Dδ| ≤ Δ. */
  double scale[FREE], radius, damping;
  /* Of the last step: the cost reduction that the linear model predicts, |Dδ| and δᵀJᵀr. */
  double predicted, step_length, step_slope;
  /* A change in cost below this means nothing. */
  double cost_roundoff;
  /* The Gauss-Newton step's length in standard errors: here, and before the last step if that was a full one. */
  double distance, last_distance;
  /* The greatest (JᵀJ)ⱼⱼ/Lⱼⱼ²: how much a parameter's variance grows when those before it are free too. */
  double inflation;

  /* Scratch for one call. `factored` holds L for the `moving` parameters at λ = `factored_damping`. */
  double delta[FREE], work[FREE], reached[FREE], box_lower[FREE], box_upper[FREE];
  factor_storage factored;
  double factored_damping;
  int moving[FREE], moving_count;

  int has_neared_bound[FREE];
  int wants, termination, iterations, has_point, is_full_step, was_rejected;
} step_state;
