/* What depends on the parameters and not on the point, in double precision, with one work-item a pair. The generator
 * defines PARAMETERS and two functions: `hoist` writes what the point loop of a routine reads, and `report` writes each
 * reported quantity followed by its derivatives. */

kernel void fitmill_hoist(global const int *jobs, global const double *parameters, global const double *lookups,
                          global real *hoisted, int stride, int routine, int turn, int first_group) {
  const size_t pair = first_group * GROUP + get_global_id(0);
  if ((int)pair < jobs[turn]) hoist(routine, parameters + pair * PARAMETERS, lookups, hoisted + pair * stride);
}

kernel void fitmill_report(global const double *parameters, global const double *lookups, global double *quantities,
                           int stride, int count, int first_group) {
  const size_t pair = first_group * GROUP + get_global_id(0);
  if ((int)pair < count) report(parameters + pair * PARAMETERS, lookups, quantities + pair * stride);
}
