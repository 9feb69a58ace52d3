import { centredExpression, centring } from "../codegen/centring.js";
import { type Dialect, indent, render } from "../codegen/render.js";
import type { Schedule } from "../codegen/schedule.js";
import { isCondition, type Node, reachable } from "../graph/node.js";
import type { KernelModel } from "../kernel.js";

/** Loops, tables and waves lose too many digits, and a step of `floor` may fall elsewhere. */
const NEEDS_DOUBLE: readonly Node["op"][] = ["sum", "gather", "external", "angle", "floor"];

/** Whether it is worth having a single-precision `normal` for the first steps of a fit. */
export function hasRoughForm({ curve, freeCount, loss, givesSlopes }: KernelModel): boolean {
  const perPoint = reachable([curve], (node) => !node.perPoint);
  return freeCount > 0 && !loss && !givesSlopes && !perPoint.some(({ op }) => NEEDS_DOUBLE.includes(op));
}

/** That routine's loop over points. What does not depend on the point has been computed in double precision. */
export function roughLoop(steps: Schedule, double: Dialect): string {
  const inLoop = reachable(steps.outputs, (node) => !node.perPoint);
  const hoisted = [...new Set([...steps.outputs, ...inLoop.flatMap(({ inputs }) => inputs)])].filter(
    (node) => !node.perPoint,
  );
  const centred = inLoop.flatMap((node) => centring(node) ?? []);
  const [centres, axes] = [new Set(centred.map(({ centre }) => centre)), new Set(centred.map(({ axis }) => axis))];
  const dialect: Dialect = {
    ...double,
    types: { ...double.types, value: "const fvec", condition: "const fmask" },
    operations: { ...double.operations, select: (a, b, c) => `f_choose(${a}, ${b}, ${c})` },
    functionPrefix: "f_",
    atPoint: (run) =>
      `narrow(load(${run} + point), ${run === "weight" ? "choose(has_next, load(weight + next), spread(0))" : `load(${run} + next)`})`,
    rounded: (value) => value,
    special: (node) => centredExpression(node, ({ id }) => `rest${id}`),
  };
  const narrowed = hoisted.map((node) =>
    isCondition(node)
      ? `const fmask t${node.id} = f_spread(s${node.id}) != 0;`
      : `const fvec t${node.id} = f_spread(s${node.id});`,
  );
  const restOf = ({ id, value }: Node): string =>
    `const fvec rest${id} = narrow(remainder_of(load(axis${value} + point)), remainder_of(load(axis${value} + next)));`;
  const { perPoint } = render({ ...steps, setup: [] }, dialect, (value, column) => `row[${column}] = ${value};`);
  return `${indent(hoisted.map(({ id }) => `const float s${id} = t${id}[0];`))}
${indent([...centres].map(({ id }) => `const fvec rest${id} = f_spread(remainder_of(t${id})[0]);`))}
  fvec *const sums = (fvec *)work, *const tile = sums + TRIANGLE(COLUMNS);
  for (int i = 0; i < TRIANGLE(COLUMNS); i++) sums[i] = f_spread(0);
  for (int point = 0; point < points;) {
${indent(narrowed, 2)}
    int length = 0;
    for (; length < TILE_POINTS / LANES && point < points; length++, point += 2 * LANES) {
      /* Past the end, the last vector is read again with no weight. */
      const int next = point + LANES < points ? point + LANES : point;
      const mask has_next = spread(next) > point;
      fvec *const row = tile + length * COLUMNS;
${indent([...[...axes].map(restOf), ...perPoint], 3)}
    }
    f_add_products(tile, length, sums);
  }
  for (int i = 0; i < TRIANGLE(COLUMNS); i++) work[i] = f_folded(sums[i]);
  totals(work, TRIANGLE(COLUMNS), result);`;
}
