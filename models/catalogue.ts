import { constant } from "./backgrounds/constant.js";
import { exponential } from "./backgrounds/exponential.js";
import { linear } from "./backgrounds/linear.js";
import { parabolic } from "./backgrounds/parabolic.js";
import { polynomial } from "./backgrounds/polynomial.js";
import { powerlaw } from "./backgrounds/powerlaw.js";
import { template } from "./backgrounds/template.js";
import type { ModelDefinition } from "./definition.js";
import { fano } from "./peaks/fano.js";
import { gaussian } from "./peaks/gaussian.js";
import { gaussianAsym } from "./peaks/gaussian-asym.js";
import { kalphaDoublet } from "./peaks/kalpha-doublet.js";
import { lorentzian } from "./peaks/lorentzian.js";
import { lorentzianAsym } from "./peaks/lorentzian-asym.js";
import { pearson7 } from "./peaks/pearson7.js";
import { pseudovoigt } from "./peaks/pseudovoigt.js";
import { voigt } from "./peaks/voigt.js";

export const BUILT_IN_MODELS: ReadonlyMap<string, ModelDefinition> = new Map(
  [
    gaussian,
    lorentzian,
    pseudovoigt,
    gaussianAsym,
    lorentzianAsym,
    voigt,
    pearson7,
    fano,
    kalphaDoublet,
    constant,
    linear,
    parabolic,
    polynomial,
    exponential,
    powerlaw,
    template,
  ].map((model) => [model.name, model]),
);
