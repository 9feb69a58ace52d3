/* Gaussian priors, each as one more residual at `trial`, as in solvers/priors.ts. A driver adds them to what the model
 * gave before it hands that to the step. `priors` holds a parameter's number, a mean and a width for each. */

static double step_prior_cost(STEP_SPACE const step_state *s, STEP_SPACE const double *priors, int count) {
  double penalty = 0;
  for (; count > 0; count--, priors += 3) {
    const double residual = (s->trial[(int)priors[0]] - priors[1]) / priors[2];
    penalty += residual * residual;
  }
  return s->prior_strength * penalty;
}

static void step_add_priors(STEP_SPACE const step_state *s, STEP_SPACE const double *priors, int count,
                            STEP_SPACE double *normal) {
  if (count > 0) normal[NORMAL_SIZE - 1] += step_prior_cost(s, priors, count);
  for (; count > 0; count--, priors += 3) {
    const int j = (int)priors[0];
    const double variance = priors[2] * priors[2];
    normal[DIAGONAL(j)] += s->prior_strength / variance;
    normal[TRIANGLE(FREE) + j] += s->prior_strength * (s->trial[j] - priors[1]) / variance;
  }
}
