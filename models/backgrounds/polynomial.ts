import { RecipeError } from "../../shared/errors.js";
import type { ModelDefinition, ParameterDefinition } from "../definition.js";

const HIGHEST_DEGREE = 12;

/** In powers of x itself, a narrow range far from zero would make the coefficients inseparable. */
function ofDegree(degree: number): Pick<ModelDefinition, "formula" | "parameters"> {
  const powers = Array.from({ length: degree + 1 }, (_, power) => power);
  const coefficient = (power: number): ParameterDefinition => ({
    name: `c${power}`,
    meaning: `coefficient of t^${power}`,
    unit: "y",
    start: power === 0 ? "level" : 0,
  });
  return {
    formula: `t = (x - middle) / half_span\n${powers.map((power) => `c${power} * t**${power}`).join(" + ")}`,
    parameters: [
      ...powers.map(coefficient),
      {
        name: "middle",
        meaning: "where t is 0; the middle of the fitted x by default",
        unit: "x",
        start: "middle",
        isHeld: true,
      },
      {
        name: "half_span",
        meaning: "from there to where t is 1; to the end of the fitted x by default",
        unit: "x",
        start: "half_span",
        isHeld: true,
      },
    ],
  };
}

export const polynomial: ModelDefinition = {
  name: "polynomial",
  summary: `Polynomial background; the setting degree is 0 to ${HIGHEST_DEGREE}, and 3 by default`,
  ...ofDegree(3),
  settings: {
    names: ["degree"],
    apply({ degree = 3 }, path) {
      if (typeof degree === "number" && Number.isInteger(degree) && degree >= 0 && degree <= HIGHEST_DEGREE)
        return ofDegree(degree);
      throw new RecipeError([...path, "degree"], `expected a whole number from 0 to ${HIGHEST_DEGREE}.`);
    },
  },
};
