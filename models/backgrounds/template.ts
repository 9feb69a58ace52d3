import { RecipeError } from "../../shared/errors.js";
import type { ModelDefinition } from "../definition.js";

const MOST_POINTS = 20_000;

export const template: ModelDefinition = {
  name: "template",
  summary: "A measured curve, from the setting file or the lists x and y, scaled and shifted",
  formula: "scale * spline(x - shift, curve_x, curve_y)",
  parameters: [
    { name: "scale", meaning: "factor on the curve", unit: "", start: 1 },
    { name: "shift", meaning: "how far the curve is moved up in x", unit: "x", start: 0 },
  ],
  settings: {
    names: ["file", "x", "y"],
    apply({ x, y }, path) {
      const isList = (values: unknown): values is number[] => Array.isArray(values) && values.every(Number.isFinite);
      if (!isList(x) || !isList(y) || x.length !== y.length)
        throw new RecipeError(path, "a template needs a file, or equally long lists x and y.");
      if (x.length < 2 || x.length > MOST_POINTS)
        throw new RecipeError(path, `a template has 2 to ${MOST_POINTS} points, not ${x.length}.`);
      const order = [...x.keys()].sort((a, b) => x[a] - x[b]);
      const twice = order.find((point, i) => x[point] === x[order[i + 1]]);
      if (twice !== undefined) throw new RecipeError(path, `the template has two values at x = ${x[twice]}.`);
      return { lists: { curve_x: order.map((point) => x[point]), curve_y: order.map((point) => y[point]) } };
    },
  },
};
