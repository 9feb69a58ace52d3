import { barbell } from "./cylinders/barbell.js";
import { cappedCylinder } from "./cylinders/capped-cylinder.js";
import { coreShellCylinder } from "./cylinders/core-shell-cylinder.js";
import { cylinder } from "./cylinders/cylinder.js";
import { ellipticalCylinder } from "./cylinders/elliptical-cylinder.js";
import { hollowCylinder } from "./cylinders/hollow-cylinder.js";
import type { ScatteringModel } from "./definition.js";
import { broadPeak } from "./empirical/broad-peak.js";
import { correlationLength } from "./empirical/correlation-length.js";
import { dab } from "./empirical/dab.js";
import { gaussLorentzGel } from "./empirical/gauss-lorentz-gel.js";
import { gaussianPeak } from "./empirical/gaussian-peak.js";
import { guinier } from "./empirical/guinier.js";
import { guinierPorod } from "./empirical/guinier-porod.js";
import { lorentz } from "./empirical/lorentz.js";
import { peakLorentz } from "./empirical/peak-lorentz.js";
import { porod } from "./empirical/porod.js";
import { powerLaw } from "./empirical/power-law.js";
import { spinodal } from "./empirical/spinodal.js";
import { teubnerStrey } from "./empirical/teubner-strey.js";
import { twoLorentzian } from "./empirical/two-lorentzian.js";
import { twoPowerLaw } from "./empirical/two-power-law.js";
import { unifiedPowerRg } from "./empirical/unified-power-rg.js";
import { fractal } from "./fractals/fractal.js";
import { massFractal } from "./fractals/mass-fractal.js";
import { surfaceFractal } from "./fractals/surface-fractal.js";
import { lamellar } from "./lamellae/lamellar.js";
import { lamellarHg } from "./lamellae/lamellar-hg.js";
import { lamellarStackCaille } from "./lamellae/lamellar-stack-caille.js";
import { monoGaussCoil } from "./polymers/mono-gauss-coil.js";
import { polyGaussCoil } from "./polymers/poly-gauss-coil.js";
import { polymerExclVolume } from "./polymers/polymer-excl-volume.js";
import { starPolymer } from "./polymers/star-polymer.js";
import { coreShellEllipsoid } from "./solids/core-shell-ellipsoid.js";
import { ellipsoid } from "./solids/ellipsoid.js";
import { parallelepiped } from "./solids/parallelepiped.js";
import { triaxialEllipsoid } from "./solids/triaxial-ellipsoid.js";
import { coreMultiShell } from "./spheres/core-multi-shell.js";
import { coreShellSphere } from "./spheres/core-shell-sphere.js";
import { fuzzySphere } from "./spheres/fuzzy-sphere.js";
import { multilayerVesicle } from "./spheres/multilayer-vesicle.js";
import { sphere } from "./spheres/sphere.js";
import { vesicle } from "./spheres/vesicle.js";
import { hardsphere } from "./structure-factors/hardsphere.js";
import { squarewell } from "./structure-factors/squarewell.js";
import { stickyhardsphere } from "./structure-factors/stickyhardsphere.js";

export const SCATTERING_MODELS: ReadonlyMap<string, ScatteringModel> = new Map(
  [
    sphere,
    coreShellSphere,
    coreMultiShell,
    fuzzySphere,
    vesicle,
    multilayerVesicle,
    cylinder,
    coreShellCylinder,
    hollowCylinder,
    ellipticalCylinder,
    barbell,
    cappedCylinder,
    ellipsoid,
    coreShellEllipsoid,
    triaxialEllipsoid,
    parallelepiped,
    lamellar,
    lamellarHg,
    lamellarStackCaille,
    fractal,
    massFractal,
    surfaceFractal,
    monoGaussCoil,
    polyGaussCoil,
    polymerExclVolume,
    starPolymer,
    guinier,
    guinierPorod,
    porod,
    powerLaw,
    unifiedPowerRg,
    lorentz,
    dab,
    correlationLength,
    broadPeak,
    gaussianPeak,
    peakLorentz,
    twoLorentzian,
    twoPowerLaw,
    gaussLorentzGel,
    spinodal,
    teubnerStrey,
    hardsphere,
    squarewell,
    stickyhardsphere,
  ].map((model) => [model.name, model]),
);
