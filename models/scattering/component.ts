import type { Node } from "../../kernels/graph/node.js";
import { RecipeError } from "../../shared/errors.js";
import { type Build, type BuildSite, type Component, refuseUnknownKeys, type Written } from "../component.js";
import { Configuration } from "./configuration.js";
import { ANY, type Names, POSITIVE, parameter, type ScatteringModel } from "./definition.js";
import { type Configured, Population } from "./population.js";
import { compute, overriding } from "./terms.js";

const MOST_PARTS = 26;

export const SCALE = parameter("scale", "", 1, POSITIVE, "for a particle, its volume fraction");
export const BACKGROUND = parameter("background", "1/cm", 0.001, ANY, "added last");

/** One term of a sum, at scale 1 and with no background. */
interface Part {
  intensity: Build;
  derived: Component["derived"];
}

/** A model in the sasmodels convention: `sphere`, `sphere@hardsphere`, or a sum of such, whose parts' names start A_, B_… */
export function scatteringComponent(
  name: string,
  type: string,
  written: Written,
  find: (name: string) => ScatteringModel,
): Component {
  const path = ["model", name, "type"];
  const terms = type.split("+").map((term) => term.split("@").map((part) => find(part.trim())));
  if (terms.length > MOST_PARTS) throw new RecipeError(path, `a sum may have at most ${MOST_PARTS} parts.`);
  const configuration = new Configuration(name, written);
  configuration.add(SCALE, "scale");
  configuration.add(
    terms.flat().every((model) => model.isStructureFactor) ? { ...BACKGROUND, default: 0 } : BACKGROUND,
    "background",
  );
  const parts = terms.map(([form, structure, ...more], position) => {
    const prefix = terms.length > 1 ? `${String.fromCharCode(65 + position)}_` : "";
    if (prefix) configuration.add(SCALE, `${prefix}scale`);
    if (structure && (form.isStructureFactor || !structure.isStructureFactor || more.length > 0))
      throw new RecipeError(path, "@ joins one form factor to one structure factor, as in sphere@hardsphere.");
    return {
      prefix,
      ...(structure ? interacting(configuration, prefix, form, structure) : dilute(configuration, prefix, form)),
    };
  });
  refuseUnknownKeys(name, type, written, configuration.keys);
  const formula: Build = (site) => {
    const { graph } = site;
    const value = (key: string): Node => site.parameter(key) as Node;
    const sum = parts
      .map(({ prefix, intensity }) => graph.apply("mul", prefix ? value(`${prefix}scale`) : 1, intensity(site)))
      .reduce((a, b) => graph.apply("add", a, b));
    return graph.apply("add", value("background"), graph.apply("mul", value("scale"), sum));
  };
  const derived = parts.flatMap((part) => part.derived);
  return { name, formula, lists: {}, parameters: configuration.parameters, derived, isScattering: true };
}

/** The polarisation belongs to the whole component, so has no prefix. */
function namesAt(site: BuildSite, keyOf: (name: string) => string | undefined): Names {
  return (name) => site.parameter(keyOf(name) ?? "") ?? (name.startsWith("up_") ? site.parameter(name) : undefined);
}

function perVolume(site: BuildSite, population: Population, { model }: Configured, squared: Node): Node {
  const volume = population.mean(model.shellVolume ?? model.volume);
  return site.graph.apply("mul", compute(site.graph, "where(volume == 0, 1, 1 / volume)", { volume }), squared);
}

function dilute(configuration: Configuration, prefix: string, model: ScatteringModel): Part {
  const keyOf = (name: string): string => prefix + name;
  const configured = configuration.configure(model, keyOf);
  const intensity: Build = (site) => {
    const population = new Population(site, configured, namesAt(site, keyOf));
    return perVolume(site, population, configured, population.meanSquare());
  };
  return { intensity, derived: [] };
}

/** P·S, with S at the mean effective radius and at the volume fraction of the whole particles, hollows included. */
function interacting(
  configuration: Configuration,
  prefix: string,
  form: ScatteringModel,
  structure: ScatteringModel,
): Part {
  const refuse = (key: string, problem: string): never => {
    throw new RecipeError(["model", configuration.component, prefix + key], problem);
  };
  const radii = Object.values(form.radii ?? {});
  const radiusMode = configuration.setting(`${prefix}radius_effective_mode`, Math.min(1, radii.length), [
    0,
    radii.length,
  ]);
  const isBeta = configuration.setting(`${prefix}structure_factor_mode`, 0, [0, 1]) === 1;
  if (isBeta && !form.amplitude)
    refuse("structure_factor_mode", `the beta approximation needs an amplitude, and ${form.name} has none.`);
  const radiusSpec = configuration.written.get(`${prefix}radius_effective`);
  if (radiusMode > 0 && typeof radiusSpec === "object" && ["min", "max", "expr"].some((key) => key in radiusSpec))
    refuse("radius_effective", `it follows from ${form.name}'s size unless radius_effective_mode is 0.`);
  configuration.keys.push(`${prefix}radius_effective`);

  const isInForm = (name: string): boolean => form.parameters.some((row) => row.name === name);
  const formKey = (name: string): string => prefix + name;
  const structureKey = (name: string): string | undefined => {
    if (name === "radius_effective" && radiusMode > 0) return undefined;
    return isInForm(name) ? (name === "volfraction" ? undefined : `${prefix}${name}_S`) : prefix + name;
  };
  const ofForm = configuration.configure(form, formKey);
  const sharp = { ...structure, parameters: structure.parameters.map((row) => ({ ...row, role: "plain" as const })) };
  const ofStructure = configuration.configure(sharp, structureKey);
  const populationAt = (site: BuildSite): Population => new Population(site, ofForm, namesAt(site, formKey));
  const radius: Build = (site) =>
    radiusMode > 0
      ? populationAt(site).mean(radii[radiusMode - 1])
      : (site.parameter(`${prefix}radius_effective`) as Node);

  const intensity: Build = (site) => {
    const { graph } = site;
    if (isBeta && site.isPattern && (form.orientedIntensity || ofForm.magnetic.length > 0))
      refuse(
        "structure_factor_mode",
        "on a 2D pattern, the beta approximation is only for built-in models with no moment.",
      );
    const population = populationAt(site);
    const fraction = site.parameter(`${prefix}volfraction`) as Node;
    const volumes = {
      fraction,
      whole: population.mean(form.volume),
      shell: population.mean(form.shellVolume ?? form.volume),
    };
    const volfraction = form.shellVolume ? compute(graph, "fraction * whole / shell", volumes) : fraction;
    const names = overriding(namesAt(site, structureKey), { radius_effective: radius(site), volfraction });
    const s = new Population(site, ofStructure, names).meanSquare();
    const square = population.meanSquare();
    const squared = isBeta
      ? compute(graph, "square + mean * (s - 1)", { square, s, mean: population.squaredMean() })
      : graph.apply("mul", square, s);
    return graph.apply("mul", isInForm("volfraction") ? 1 : fraction, perVolume(site, population, ofForm, squared));
  };
  const derived =
    radiusMode > 0
      ? [{ name: `${prefix}radius_effective`, meaning: "the mean effective radius", unit: "Å", formula: radius }]
      : [];
  return { intensity, derived };
}
