/* Gives the step recorded normal equations, and writes for each the trial point, the radius and the damping. */
__attribute__((visibility("default"))) int replay(const fit_problem *problem, const double *given, int count,
                                                  const double *normals, double *steps, double *end) {
  const step_settings settings = {given[0], 0x1p-52, (int)given[1], (int)given[2], 1};
  step_state state;
  step_begin(&state, problem, (int)given[3], given[4]);
  int taken = 0;
  for (; taken < count && state.wants == WANTS_NORMAL; taken++, steps += FREE + 2) {
    for (int j = 0; j < FREE; j++) steps[j] = state.trial[j];
    step_advance(&state, normals + taken * NORMAL_SIZE, settings);
    steps[FREE] = state.radius;
    steps[FREE + 1] = state.damping;
  }
  if (state.wants == WANTS_COST) step_close(&state, given[5]);
  /* One quantity, the first parameter itself. */
  int pattern[FREE + 2] = {[FREE] = 1};
  for (int j = 0; j < FREE; j++) pattern[j] = -1;
  step_finish(&state, pattern, (double[]){state.at[0], 1}, (fit_outcome *)end);
  return state.wants == WANTS_NOTHING ? taken : -1;
}
