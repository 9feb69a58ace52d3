/* How the points are shared out. A pair is a spectrum and a set of parameters. Its points are cut into parts, and a
 * team of work-items takes one part, neighbouring items taking neighbouring points. So a work-group serves several
 * short spectra, and several groups serve a long one. The cuts depend only on the spectrum's own length, so its sums
 * are rounded alike whatever else is in the batch.
 *
 * The generator defines:
 *   GROUP, TEAM         the work-items in a group and in a team; both are powers of two
 *   PART, MOST_PARTS    the points in a part, and the number of parts beyond which they grow longer
 *   LAYOUT_…            the fields of a spectrum in `layouts`
 *   COUNTS, JOB_SIZE    `jobs` holds COUNTS numbers, of which jobs[turn] counts the pairs, and then JOB_SIZE numbers
 *                       for each pair, the first being its spectrum
 * Before each frame it defines NAME, the kernel's name, and ROW(part, point, row), which writes COLUMNS values. */

#define TRIANGLE(row) ((row) * ((row) + 1) / 2)

/* Stops the compiler from fusing a product into the next addition. */
INLINE real rounded(real a) {
  volatile real kept = a;
  return kept;
}

INLINE real cap(real a) { return a > LARGEST ? LARGEST : a; }

typedef struct {
  global const real *hoisted, *lookups, *measured, *weight, *axes, *remainders;
  global const int *job;
  /* From one axis to the next. */
  int stride;
  /* `number` counts the parts of all pairs from `first_pair` on. A team with no pair has no points either. */
  int has_pair, pair, number, from, end;
} pair_part;

#define FRAME(result_type)                                                                                             \
  kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void NAME(                                                 \
      global const int *layouts, global const real *values, global const int *jobs, global const real *hoisted,        \
      global const real *lookups, global result_type *results, int hoisted_stride, int result_stride, int parts,       \
      int first_pair, int end_pair, int turn, int first_group)

/* The host launches for as many pairs as there were when it last looked, so the last groups may have none. */
#define IS_GROUP_IDLE (first_pair + FIRST_PART / parts >= min(end_pair, jobs[turn]))
#define FIRST_PART ((first_group + (int)get_group_id(0)) * (GROUP / TEAM))
#define OWN_PART                                                                                                       \
  find_part(layouts, values, jobs, hoisted, lookups, hoisted_stride, parts, first_pair, min(end_pair, jobs[turn]),     \
            FIRST_PART + (TEAM < GROUP ? (int)get_local_id(0) / TEAM : 0))

INLINE pair_part find_part(global const int *layouts, global const real *values, global const int *jobs,
                           global const real *hoisted, global const real *lookups, int hoisted_stride, int parts,
                           int first_pair, int end_pair, int number) {
  pair_part part;
  part.number = number;
  part.has_pair = first_pair + number / parts < end_pair;
  part.pair = min(first_pair + number / parts, end_pair - 1);
  part.job = jobs + COUNTS + part.pair * JOB_SIZE;
  global const int *layout = layouts + part.job[0] * LAYOUT_SIZE;
  const int points = layout[LAYOUT_POINTS], length = PART * ((points + PART * MOST_PARTS - 1) / (PART * MOST_PARTS));
  part.from = number % parts * length;
  part.end = part.has_pair ? min(points, part.from + length) : 0;
  part.hoisted = hoisted + (size_t)part.pair * hoisted_stride;
  part.lookups = lookups;
  part.measured = values + layout[LAYOUT_MEASURED];
  part.weight = values + layout[LAYOUT_WEIGHT];
  part.axes = values + layout[LAYOUT_AXES];
  part.remainders = values + layout[LAYOUT_REMAINDERS];
  part.stride = layout[LAYOUT_STRIDE];
  return part;
}

/* Adds up each pair's parts, in their order. One work-item an entry. */
kernel void fitmill_add_parts(global const int *jobs, global const total *partial, global total *results, int entries,
                              int parts, int first_pair, int end_pair, int turn, int first_group) {
  const int item = first_group * GROUP + (int)get_global_id(0), pair = item / entries, entry = item % entries;
  if (first_pair + pair >= min(end_pair, jobs[turn])) return;
  total sum = (total)(0);
  for (int part = 0; part < parts; part++) sum = add_totals(sum, partial[(pair * parts + part) * entries + entry]);
  results[(size_t)(first_pair + pair) * entries + entry] = sum;
}
