/* The curve z that minimises Σ w·(y − z)² + λ·Σ(second differences of z)², as engine/prepare/baselines/whittaker.ts.
 *
 * Eliminating the five-diagonal system row by row is one long chain of divisions. So the spectrum is cut into LANES
 * stretches, one for each lane, and the last two points of each are a joint. The points between two joints are
 * eliminated in all lanes at once, which leaves a small system for the joints alone. This is L·D·Lᵀ with the unknowns
 * in another order (nested dissection; George, 1973), and as stable as any other order. */

/* Point `lane·rows + row` of a spectrum is in that lane of vector `row`. Beyond its end, y and w are 0. */
typedef struct {
  int count, rows;
  /* The number of each lane's first point. */
  vec first;
  vec *y, *weights, *z;
  /* Of each row of L: the next two rows, and the two of the joint before the stretch. */
  struct Multipliers {
    vec near, far, joint[2];
  } * multipliers;
} Stretches;

/* What elimination has so far added to one row. */
typedef struct {
  vec diagonal, side, joint[2];
} Pending;

#define UNKNOWNS (2 * LANES)
/* A joint's two points are coupled to the two of the joint before. */
#define JOINT_BAND 3

INLINE mask is_point(const Stretches *s, int row) { return s->first + (double)row < (double)s->count; }

/* λ where a second difference starts at this row, which may be before the stretch. */
INLINE vec penalty_at(const Stretches *s, int row, double lambda) {
  return choose((s->first + (double)row >= 0) & is_point(s, row + 2), spread(lambda), spread(0));
}

/* A row beyond the end stands alone, with 1 on its diagonal. */
INLINE vec weight_at(const Stretches *s, int row) { return choose(is_point(s, row), s->weights[row], spread(1)); }

/* `matrix[i][k]` is row i + k of column i. The solution replaces `side`. */
static void solve_joints(double matrix[][JOINT_BAND + 1], double *side) {
  for (int i = 0; i < UNKNOWNS; i++) {
    const double inverse = 1 / matrix[i][0];
    for (int k = 1; k <= JOINT_BAND; k++) {
      const double multiplier = matrix[i][k] * inverse;
      for (int j = k; j <= JOINT_BAND; j++) matrix[i + k][j - k] -= multiplier * matrix[i][j];
      side[i + k] -= multiplier * side[i];
      matrix[i][k] = multiplier;
    }
    side[i] *= inverse;
  }
  for (int i = UNKNOWNS - 1; i >= 0; i--)
    for (int k = JOINT_BAND; k >= 1; k--) side[i] -= matrix[i][k] * side[i + k];
}

/* Eliminates all but the joints, and adds their equations to `matrix` and `side`, which start at zero. */
static void eliminate(const Stretches *s, double lambda, double matrix[][JOINT_BAND + 1], double *side) {
  const vec zero = spread(0);
  const int end = s->rows - 2;
  /* The penalties of the differences that start one and two rows up. */
  vec second = penalty_at(s, -1, lambda), third = penalty_at(s, -2, lambda), band = zero;
  Pending now = {zero, zero, {third, -2 * (second + third)}}, next = {zero, zero, {zero, second}};
  /* What is added to the joint before the stretch. */
  vec before00 = zero, before01 = zero, before11 = zero, side0 = zero, side1 = zero;
  for (int row = 0; row < end; row++) {
    const vec first = penalty_at(s, row, lambda);
    const vec inverse = 1 / (weight_at(s, row) + first + 4 * second + third + now.diagonal);
    const vec own = now.side + s->weights[row] * s->y[row], a = now.joint[0], b = now.joint[1];
    band -= 2 * (first + second);
    const struct Multipliers m = {band * inverse, first * inverse, {a * inverse, b * inverse}};
    s->multipliers[row].near = m.near, s->multipliers[row].far = m.far;
    s->multipliers[row].joint[0] = m.joint[0], s->multipliers[row].joint[1] = m.joint[1];
    s->z[row] = own * inverse;
    before00 -= m.joint[0] * a, before01 -= m.joint[0] * b, before11 -= m.joint[1] * b;
    side0 -= m.joint[0] * own, side1 -= m.joint[1] * own;
    now.diagonal = next.diagonal - m.near * band, now.side = next.side - m.near * own;
    now.joint[0] = next.joint[0] - m.near * a, now.joint[1] = next.joint[1] - m.near * b;
    next.diagonal = -m.far * first, next.side = -m.far * own;
    next.joint[0] = -m.far * a, next.joint[1] = -m.far * b;
    band = -m.near * first;
    third = second, second = first;
  }
  const vec first = penalty_at(s, end, lambda), last = penalty_at(s, end + 1, lambda);
  const vec own00 = weight_at(s, end) + first + 4 * second + third + now.diagonal, own01 = band - 2 * (first + second);
  const vec own11 = weight_at(s, end + 1) + last + 4 * first + second + next.diagonal;
  const vec own0 = now.side + s->weights[end] * s->y[end], own1 = next.side + s->weights[end + 1] * s->y[end + 1];
  for (int lane = 0; lane < LANES; lane++) {
    const int i = 2 * lane;
    matrix[i][0] = own00[lane], matrix[i][1] = own01[lane], matrix[i + 1][0] = own11[lane];
    side[i] = own0[lane], side[i + 1] = own1[lane];
    if (lane == 0) continue;
    matrix[i - 2][0] += before00[lane], matrix[i - 2][1] += before01[lane], matrix[i - 1][0] += before11[lane];
    side[i - 2] += side0[lane], side[i - 1] += side1[lane];
    matrix[i - 2][2] = now.joint[0][lane], matrix[i - 2][3] = next.joint[0][lane];
    matrix[i - 1][1] = now.joint[1][lane], matrix[i - 1][2] = next.joint[1][lane];
  }
}

static void whittaker(const Stretches *s, double lambda) {
  double matrix[UNKNOWNS + JOINT_BAND][JOINT_BAND + 1] = {{0}}, joints[UNKNOWNS + JOINT_BAND] = {0};
  eliminate(s, lambda, matrix, joints);
  solve_joints(matrix, joints);
  vec before0 = spread(0), before1 = before0, next = before0, after_next = before0;
  for (int lane = 0; lane < LANES; lane++) {
    next[lane] = joints[2 * lane], after_next[lane] = joints[2 * lane + 1];
    if (lane > 0) before0[lane] = joints[2 * lane - 2], before1[lane] = joints[2 * lane - 1];
  }
  s->z[s->rows - 2] = next, s->z[s->rows - 1] = after_next;
  for (int row = s->rows - 3; row >= 0; row--) {
    const struct Multipliers *m = s->multipliers + row;
    const vec value = s->z[row] - m->joint[0] * before0 - m->joint[1] * before1 - m->far * after_next - m->near * next;
    after_next = next;
    s->z[row] = next = value;
  }
}
