import { centredExpression, centring } from "../codegen/centring.js";
import { type Dialect, indent, render } from "../codegen/render.js";
import type { Schedule } from "../codegen/schedule.js";
import { isCondition, type Node, reachable } from "../graph/node.js";
import type { KernelModel } from "../kernel.js";
import { LAYOUT } from "../packed-spectra.js";

/** Loops, tables and waves lose too many digits, and a step of `floor` may fall elsewhere. */
const NEEDS_DOUBLE: readonly Node["op"][] = ["sum", "gather", "angle", "floor"];

/** Whether the first steps of a fit can be taken in single precision. */
export function hasSinglePrecisionForm({ graph, curve, freeCount, loss, givesSlopes }: KernelModel): boolean {
  const perPoint = reachable([curve], (node) => !node.perPoint);
  const isPlain = freeCount > 0 && !loss && !givesSlopes && graph.externals.length === 0;
  return isPlain && !perPoint.some(({ op }) => NEEDS_DOUBLE.includes(op));
}

/** A schedule in single precision. What does not depend on the point is computed in double precision, in `setup`. */
function narrowedCode(
  steps: Schedule,
  double: Dialect,
  output: (value: string, column: number) => string,
): { setup: string[]; broadcasts: string[]; perPoint: string[] } {
  const inLoop = reachable(steps.outputs, (node) => !node.perPoint);
  const hoisted = [...new Set([...steps.outputs, ...inLoop.flatMap(({ inputs }) => inputs)])].filter(
    (node) => !node.perPoint,
  );
  const centres = new Set(inLoop.flatMap((node) => centring(node)?.centre ?? []));
  const dialect: Dialect = {
    ...double,
    types: { ...double.types, value: "const fvec", condition: "const fmask", faddeeva: "const f_voigt_parts" },
    operations: { ...double.operations, select: (a, b, c) => `f_choose(${a}, ${b}, ${c})` },
    functionPrefix: "f_",
    atPoint: (run) => `at->${run}`,
    rounded: (value) => value,
    special: (node) =>
      centredExpression(node, ({ op, id, value }) => (op === "axis" ? `at->rest${value}` : `rest${id}`)),
  };
  const broadcasts = hoisted.map((node) =>
    isCondition(node)
      ? `const fmask t${node.id} = f_spread(s${node.id}) != 0;`
      : `const fvec t${node.id} = f_spread(s${node.id});`,
  );
  const setup = [
    ...render(steps, double, () => "").setup,
    ...hoisted.map(({ id }) => `const float s${id} = t${id}[0];`),
    ...[...centres].map(({ id }) => `const fvec rest${id} = f_spread(remainder_of(t${id})[0]);`),
  ];
  return { setup, broadcasts, perPoint: render({ ...steps, setup: [] }, dialect, output).perPoint };
}

/** C for the model alone, which it writes as doubles. */
export function singlePrecisionCurveSource(steps: Schedule, double: Dialect): string {
  const { setup, broadcasts, perPoint } = narrowedCode(
    steps,
    double,
    (value) => `to[0] = widen(${value}, 0), to[1] = widen(${value}, 1);`,
  );
  return `static __attribute__((noinline)) void rough_curve(const double *restrict parameters, const fpoints *restrict at, int vectors,
    double *restrict table, vec *restrict to) {
${indent(setup)}
  for (; vectors > 0; vectors--, at++, to += 2) {
${indent([...broadcasts, ...perPoint], 2)}
  }
}
`;
}

/**
 * C for the normal equations. The outputs of `steps` are the Jacobian's row and then the weighted model, so a row does
 * not depend on the data.
 */
export function singlePrecisionSource(steps: Schedule, double: Dialect, axisCount: number): string {
  const { setup, broadcasts, perPoint } = narrowedCode(steps, double, (value, column) => `row[${column}] = ${value};`);
  const axes = Array.from({ length: axisCount }, (_, axis) => axis);
  const narrowAxis = (axis: number): string[] => [
    `const double *axis${axis} = values + layout[${LAYOUT.axes}] + ${axis} * layout[${LAYOUT.stride}];`,
    `to->axis${axis} = narrow(load(axis${axis} + point), load(axis${axis} + next));`,
    `to->rest${axis} = narrow(remainder_of(load(axis${axis} + point)), remainder_of(load(axis${axis} + next)));`,
  ];
  return `
/* One vector of points. \`measured\` is weighted. */
typedef struct { fvec ${["weight", "measured", ...axes.flatMap((axis) => [`axis${axis}`, `rest${axis}`])].join(", ")}; } fpoints;

/* Returns Σ(weight·y)². */
static double narrow_points(const int *layout, const double *values, int with_axes, fpoints *to) {
  const int points = layout[${LAYOUT.points}];
  const double *measured = values + layout[${LAYOUT.measured}], *weight = values + layout[${LAYOUT.weight}];
  vec signal = {0};
  for (int point = 0; point < points; point += 2 * LANES, to++) {
    /* Past the end, the last vector is read again with no weight. */
    const int next = point + LANES < points ? point + LANES : point;
    const vec low = load(weight + point), high = next > point ? load(weight + next) : spread(0);
    const vec first = low * load(measured + point), second = high * load(measured + next);
    signal += first * first + second * second;
    to->measured = narrow(first, second);
    if (!with_axes) continue;
    to->weight = narrow(low, high);
${indent(axes.flatMap(narrowAxis), 2)}
  }
  return total(signal);
}

INLINE void add_slopes(const fvec *rows, const fpoints *at, int length, fvec *restrict sums, int left, int width,
                       int is_last) {
  fvec band[8];
  _Pragma("GCC unroll 8") for (int j = 0; j < width; j++) band[j] = sums[left + j];
  for (const fvec *row = rows; row < rows + length * COLUMNS; row += COLUMNS, at++) {
    const fvec residual = row[FREE] - at->measured;
    _Pragma("GCC unroll 8") for (int j = 0; j < width; j++)
      band[j] += residual * (is_last && j == width - 1 ? residual : row[left + j]);
  }
  _Pragma("GCC unroll 8") for (int j = 0; j < width; j++) sums[left + j] = band[j];
}

/* Adds to Jᵀr and the cost. */
static __attribute__((noinline)) void add_gradient(const fvec *rows, const fpoints *at, int length, fvec *sums) {
  const int last = FREE / 8 * 8;
  _Pragma("GCC unroll 1") for (int left = 0; left < last; left += 8) add_slopes(rows, at, length, sums, left, 8, 0);
  add_slopes(rows, at, length, sums, last, COLUMNS - last, 1);
}

static void rough_totals(const fvec *sums, int count, double *to) {
  int i = 0;
#ifdef FOLD_EIGHT
  /* Pairs of floats move as doubles do. */
#define EVERY_OTHER(a, k) __builtin_shufflevector(a, a, k, k + 2, k + 4, k + 6, k + 8, k + 10, k + 12, k + 14)
#define F_ADD(a, b) ((vec)((fvec)(a) + (fvec)(b)))
  for (; i + 8 <= count; i += 8) {
    const fvec pairs = (fvec)FOLD_EIGHT(F_ADD, (const vec *)(sums + i));
    const half_fvec both = EVERY_OTHER(pairs, 0) + EVERY_OTHER(pairs, 1);
    store(to + i, __builtin_convertvector(both, vec));
  }
#endif
  for (; i < count; i++) to[i] = total(f_folded(sums[i]));
}

enum { CURVATURE = 1, GRADIENT = 2 };

/* Writes the \`wanted\` parts of \`normal\`. Without the gradient, \`rows\` keeps every row; else it is one tile. */
static __attribute__((noinline)) void rough_normal(const double *restrict parameters, const fpoints *restrict at, int vectors,
    int wanted, fvec *restrict rows, fvec *restrict sums, double *restrict table, double *restrict normal) {
${indent(setup)}
  const int from = wanted & CURVATURE ? 0 : TRIANGLE(FREE), to = TRIANGLE(wanted & GRADIENT ? COLUMNS : FREE);
  for (int i = from; i < to; i++) sums[i] = f_spread(0);
  for (const fpoints *const end = at + vectors; at < end;) {
${indent(broadcasts, 2)}
    int length = 0;
    for (; length < TILE_POINTS / LANES && at < end; length++, at++) {
      fvec *const row = rows + length * COLUMNS;
${indent(perPoint, 3)}
    }
    if (wanted & CURVATURE) f_add_products(rows, length, sums);
    if (wanted & GRADIENT) add_gradient(rows, at - length, length, sums + TRIANGLE(FREE));
    else rows += length * COLUMNS;
  }
  rough_totals(sums + from, to - from, normal + from);
}
`;
}
