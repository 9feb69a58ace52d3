import type { NativeScans } from "../kernels/cpu/scans/native-scans.js";
import { backgroundThrough } from "./background-features.js";
import type { Component } from "./component.js";
import { type ComposedModel, parametersOf } from "./compose.js";
import type { Feature } from "./definition.js";
import type { Parameter } from "./parameter.js";
import { isUnset } from "./peak-parameters.js";
import { HIGHEST_ROBUST_DEGREE, RobustPolynomial } from "./robust-polynomial.js";
import { SmallSample } from "./small-sample.js";

type Features = Partial<Record<Feature, number>>;

/** The most points whose median stands for one end of a spectrum. */
const END_POINTS = 25;
/** How a background of the user's own is followed while the peaks are looked for. */
const UNKNOWN_DEGREE = 3;

function endPoints(count: number): number {
  return Math.max(1, Math.min(END_POINTS, Math.floor(count / 10)));
}

function has(component: Component, feature: Feature): boolean {
  return parametersOf(component).some((parameter) => parameter.feature === feature);
}

/** The coefficients of a `polynomial` or a `parabolic`, from the constant up. */
function termsOf(component: Component): Parameter[] {
  const members = parametersOf(component);
  if (has(component, "level")) return members.filter(({ name }) => /^c\d+$/.test(name));
  const terms = ["c", "b", "a"].flatMap((term) => members.filter(({ name }) => name === term));
  return has(component, "slope") ? terms : [];
}

/** Estimates all that is not a peak: its parameters' starting values, and the curve that the peaks stand on. */
export class BackgroundStarts {
  private readonly unset: { parameter: Parameter; at: number; isFirst: boolean }[];
  /** The coefficients that start on the robust polynomial, if the recipe gives none of them. */
  private readonly terms: number[] = [];
  private readonly areTermsInX: boolean = false;
  private readonly polynomial?: RobustPolynomial;
  private readonly law?: "decay" | "exponent";
  private readonly end = new SmallSample(END_POINTS);

  constructor(
    private readonly model: ComposedModel,
    private readonly components: readonly Component[],
  ) {
    const unset = components.flatMap(parametersOf).filter(isUnset);
    // A second background starts at zero, or the two would count the level twice.
    const first = components.find(({ name }) => name === unset[0]?.component);
    this.unset = unset.map((parameter) => ({
      parameter,
      at: model.parameters.indexOf(parameter),
      isFirst: parameter.component === first?.name,
    }));
    const degrees = components.map((component) =>
      parametersOf(component).some(({ feature }) => feature) ? termsOf(component).length - 1 : UNKNOWN_DEGREE,
    );
    const degree = Math.min(HIGHEST_ROBUST_DEGREE, Math.max(1, ...degrees));
    if (degree > 1) this.polynomial = new RobustPolynomial(degree);
    else this.law = (["decay", "exponent"] as const).find((feature) => components.some((each) => has(each, feature)));
    if (first && termsOf(first).length > degree && parametersOf(first).every(({ isUnstarted }) => isUnstarted)) {
      this.terms = termsOf(first).map((term) => model.parameters.indexOf(term));
      this.areTermsInX = has(first, "slope");
    }
  }

  /** Writes the starts to `parameters`, and the background at each x to `curve`. */
  write(
    x: Float64Array,
    y: Float64Array,
    noise: number,
    parameters: Float64Array,
    curve: Float64Array,
    native?: NativeScans,
  ): void {
    if (this.components.length === 0) {
      curve.fill(0);
      return;
    }
    const features = this.throughEnds(x, y);
    const middle = (x[0] + x[x.length - 1]) / 2;
    const halfSpan = (x[x.length - 1] - x[0]) / 2 || 1;
    const neutral: Features = { middle, half_span: halfSpan, decay: 2 * halfSpan };
    for (const { parameter, at, isFirst } of this.unset) {
      const feature = parameter.feature as Feature;
      this.assign(parameters, at, (isFirst ? features[feature] : undefined) ?? neutral[feature] ?? 0);
    }
    const { polynomial } = this;
    if (!polynomial?.fit(x, y, noise, features.intercept ?? 0, features.slope ?? 0)) {
      this.drawThroughEnds(x, features, curve, native);
      return;
    }
    let lowest = Infinity;
    let isNegative = false;
    for (let i = 0; i < x.length; i++) {
      curve[i] = polynomial.at((x[i] - middle) / halfSpan);
      if (curve[i] < lowest) lowest = curve[i];
      if (y[i] < 0) isNegative = true;
    }
    // The losses for counts and for ratios are not finite where the model is below zero.
    if (!isNegative && lowest <= 0) polynomial.coefficients[0] += noise - 1.01 * lowest;
    this.assignTerms(parameters, polynomial.coefficients, middle, halfSpan);
  }

  private assign(parameters: Float64Array, at: number, estimate: number): void {
    const { min, max } = this.model.parameters[at];
    parameters[at] = Math.min(max, Math.max(min, estimate));
  }

  private assignTerms(parameters: Float64Array, inT: Float64Array, middle: number, halfSpan: number): void {
    const slope = inT[1] / halfSpan;
    const bend = inT[2] / halfSpan ** 2;
    const values = this.areTermsInX
      ? [inT[0] - (slope - bend * middle) * middle, slope - 2 * bend * middle, bend]
      : inT;
    for (let power = 0; power < Math.min(this.terms.length, values.length); power++)
      this.assign(parameters, this.terms[power], values[power]);
  }

  /** Through the medians of the two ends. */
  private throughEnds(x: Float64Array, y: Float64Array): Features {
    const count = endPoints(y.length);
    return backgroundThrough(
      [x[count >> 1], x[x.length - 1 - (count >> 1)]],
      [this.medianFrom(y, 0, count), this.medianFrom(y, y.length - count, count)],
    );
  }

  private medianFrom(y: Float64Array, first: number, count: number): number {
    for (let i = 0; i < count; i++) this.end.add(y[first + i]);
    return this.end.takeMedian();
  }

  private drawThroughEnds(x: Float64Array, features: Features, curve: Float64Array, native?: NativeScans): void {
    const { intercept = 0, slope = 0, decay = 1, exponent = 0 } = features;
    const { exponential_amplitude: atZero = 0, power_amplitude: atOne = 0 } = features;
    const inset = endPoints(x.length) >> 1;
    const keepsSign = (intercept + slope * x[inset]) * (intercept + slope * x[x.length - 1 - inset]) > 0;
    if (this.law === "decay" && keepsSign)
      for (let i = 0; i < x.length; i++) curve[i] = atZero * Math.exp(-x[i] / decay);
    else if (this.law === "exponent" && keepsSign && x[0] > 0)
      for (let i = 0; i < x.length; i++) curve[i] = atOne * x[i] ** exponent;
    else if (native) native.line(x, intercept, slope, curve);
    else for (let i = 0; i < x.length; i++) curve[i] = intercept + slope * x[i];
  }
}
