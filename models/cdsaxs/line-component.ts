import type { Node } from "../../kernels/graph/node.js";
import { RecipeError } from "../../shared/errors.js";
import {
  type Build,
  type BuildSite,
  type Component,
  numberSetting,
  refuseUnknownKeys,
  type Written,
} from "../component.js";
import { type Parameter, resolveParameter } from "../parameter.js";
import { ANY, type Names, POSITIVE, parameter, type ScatteringParameter } from "../scattering/definition.js";
import { lowerTerm } from "../scattering/terms.js";
import { cornerLines, stackFormula } from "./stack.js";

const MOST_LAYERS = 100;
const BY_LAYER = ["heights", "langles", "rangles", "weights"];
const STACK = [
  parameter("heights", "nm", 20, POSITIVE, "of all layers, or a list from the bottom"),
  parameter(
    "langles",
    "°",
    90,
    [0, 180],
    "interior angle at each layer's lower left corner; under 90 the wall leans in",
  ),
  parameter("rangles", "°", 90, [0, 180], "likewise on the right; the same as langles if left out"),
  parameter("weights", "", 1, ANY, "each layer's contrast"),
  parameter("y_start", "nm", 0, ANY, "left end of the base; it has no effect, so is never fitted"),
  parameter("bot_cd", "nm", 40, POSITIVE, "width of the base"),
  parameter("dwx", "nm", 0, POSITIVE, "roughness across the line"),
  parameter("dwz", "nm", 0, POSITIVE, "roughness in height"),
  parameter("i0", "", 1, POSITIVE, "scale"),
  parameter("bkg_cste", "", 0, POSITIVE, "background"),
];

export const LINE_MODELS: ReadonlyMap<string, { summary: string; parameters: ScatteringParameter[] }> = new Map([
  ["stacked_trapezoid", { summary: "CD-SAXS: a line whose cross-section is a stack of trapezoids", parameters: STACK }],
  [
    "strong_castle",
    {
      summary: "CD-SAXS: n1 trapezoids, with a shifted block of n2 on top",
      parameters: [
        ...STACK,
        parameter("top_cd", "nm", 20, POSITIVE, "width of the upper block's base"),
        parameter("overlay", "nm", 0, ANY, "shift of the upper block's centre from the base's"),
      ],
    },
  ],
]);

export function lineComponent(name: string, type: string, written: Written): Component {
  const rows = LINE_MODELS.get(type)?.parameters ?? [];
  const isCastle = type === "strong_castle";
  refuseUnknownKeys(name, type, written, [...rows.map((row) => row.name), ...(isCastle ? ["n1", "n2"] : [])]);
  const lists = BY_LAYER.map((key) => written.get(key)).filter(Array.isArray);
  const listed = lists[0]?.length;
  const lower = isCastle ? numberSetting(name, "n1", written, NaN, [1, MOST_LAYERS]) : undefined;
  const layers =
    lower === undefined
      ? (listed ?? 1)
      : lower + numberSetting(name, "n2", written, (listed ?? NaN) - lower, [1, MOST_LAYERS]);
  if (layers < 1 || layers > MOST_LAYERS)
    throw new RecipeError(["model", name], `a line has 1 to ${MOST_LAYERS} layers, not ${layers}.`);

  const parameters = new Map<string, Parameter | Parameter[]>();
  for (const row of rows) {
    const { name: key, unit } = row;
    const spec = written.get(key);
    const path = ["model", name, key];
    if (spec === undefined && (key === "rangles" || key === "weights")) continue;
    if (typeof spec === "string" || (Array.isArray(spec) && !BY_LAYER.includes(key)))
      throw new RecipeError(path, "this takes one number.");
    if (Array.isArray(spec) && spec.length !== layers)
      throw new RecipeError(path, `it lists ${spec.length} layers, but the line has ${layers}.`);
    const defaults = {
      start: row.default,
      min: row.min,
      max: row.max,
      isHeld: spec === undefined || key === "y_start",
    };
    const resolved = Array.isArray(spec)
      ? spec.map((item, i) =>
          resolveParameter({ component: name, name: `${key}_${i + 1}`, path: [...path, i], unit }, item, defaults),
        )
      : resolveParameter({ component: name, name: key, path, unit }, spec, defaults);
    parameters.set(key, resolved);
  }

  const namesAt =
    (site: BuildSite): Names =>
    (key) => {
      if (key === "qx" || key === "qz") return site.coordinate(key);
      const value =
        site.parameter(key) ??
        (key === "rangles" ? site.parameter("langles") : key === "weights" ? site.graph.constant(1) : undefined);
      return value && BY_LAYER.includes(key) && !Array.isArray(value) ? new Array<Node>(layers).fill(value) : value;
    };
  // Inside a helper, a corner that one use does not need is no fault.
  const atCorners =
    (expression: string): Build =>
    (site) => {
      const body = [...cornerLines(layers, lower), `return ${expression}`].map((line) => `    ${line}`);
      return lowerTerm(site.graph, `def line(unused):\n${body.join("\n")}\nline(0)`, namesAt(site));
    };
  const each = Array.from({ length: layers }, (_, k) => k);
  const outline = [
    ...each.flatMap((k) => [`left${k}`, `z${k}`, `top_left${k}`, `z${k + 1}`]),
    ...each.toReversed().flatMap((k) => [`top_right${k}`, `z${k + 1}`, `right${k}`, `z${k}`]),
  ];
  return {
    name,
    formula: (site) => lowerTerm(site.graph, stackFormula(layers, lower), namesAt(site)),
    lists: {},
    parameters,
    derived: [
      { name: "total_height", meaning: "of all layers", unit: "nm", formula: atCorners(`z${layers}`) },
      {
        name: "top_width",
        meaning: "of the top face",
        unit: "nm",
        formula: atCorners(`top_right${layers - 1} - top_left${layers - 1}`),
      },
    ],
    outline: (site) =>
      outline.map((corner) => atCorners(corner.startsWith("z") ? corner : `${corner} - bot_cd / 2`)(site)),
  };
}
