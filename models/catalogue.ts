import { constant } from "./backgrounds/constant.js";
import { linear } from "./backgrounds/linear.js";
import type { ModelDefinition } from "./definition.js";
import { gaussian } from "./peaks/gaussian.js";
import { lorentzian } from "./peaks/lorentzian.js";
import { pseudovoigt } from "./peaks/pseudovoigt.js";

export const BUILT_IN_MODELS: ReadonlyMap<string, ModelDefinition> = new Map(
  [gaussian, lorentzian, pseudovoigt, constant, linear].map((model) => [model.name, model]),
);
