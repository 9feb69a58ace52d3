import { parseFormula } from "../../kernels/formula/parser.js";
import { ModelFileError, type Place } from "./model-files.js";

const WORDS = new Map(
  Object.entries({ "&&": " and ", "||": " or ", "!": " not ", fabs: "abs", fmin: "minimum", fmax: "maximum" }),
)
  .set("pow", "power")
  .set("M_PI", String(Math.PI));
const FUNCTIONS = ["sqrt", "exp", "log", "sin", "cos", "tan", "square", "floor", "ceil"];
const TOKEN = /[\d.]+(?:[eE][+-]?\d+)?|([A-Za-z_]\w*)(?:\[(\d+)\])?|&&|\|\||!=?|\s+/g;

/** A condition in C, such as `a >= b && c > 0`, in the formula language. */
export function validityFormula(condition: string, parameters: readonly string[], place: Place): string {
  const refuse = (problem: string): never => {
    throw new ModelFileError(place, `valid must be a simple C condition on the parameters, but ${problem}.`);
  };
  const formula = condition.replace(TOKEN, (token, word?: string, index?: string) => {
    const name = index === undefined ? token : `${word}${Number(index) + 1}`;
    if (!token.trim()) return " ";
    if (parameters.includes(name) || FUNCTIONS.includes(name)) return name;
    return WORDS.get(name) ?? (word ? refuse(`it uses ${token}`) : token);
  });
  const tidy = formula.replace(/ +/g, " ").trim();
  try {
    parseFormula(tidy);
  } catch {
    refuse(`it is "${condition}"`);
  }
  return tidy;
}
