import type { QuantityProgram } from "../../kernels/js/quantities.js";
import type { ComposedModel } from "../../models/compose.js";
import type { Parameter } from "../../models/parameter.js";
import { isAnywhere, isUnset, leftToRight, type Peak, type PeakShape, peaksOf } from "../../models/peak-parameters.js";
import type { Fit } from "../../solvers/fit.js";

/** A peak, with the places of its free parameters in the parameter vector; −1 for one that is not free. */
export interface LaidPeak extends Peak {
  index: number;
  heightAt: number;
  centreAt: number;
  widthsAt: number[];
  /** The recipe gives no value for its centre. */
  isSought: boolean;
  isAnywhere: boolean;
  /** Another peak's centre is tied to this one's. */
  leads: boolean;
}

/** Values to start from, and the peaks to hold at zero height. */
export interface Arrangement {
  values: Float64Array;
  absent: readonly LaidPeak[];
}

/** Where a parameter's value is: in the parameter vector, or for a tied one among the quantities. */
interface Source {
  isTied: boolean;
  at: number;
}

/** Reads and writes a model's peaks in its parameter vector, whatever their shapes and ties. */
export class PeakLayout {
  readonly peaks: LaidPeak[];
  readonly anywhere: LaidPeak[];
  /** Whether the peaks that could be anywhere differ only in name. */
  readonly areAlike: boolean;
  private readonly program: QuantityProgram;
  /** For each peak: its height, its centre and its widths. */
  private readonly sources: Source[][];
  private readonly hasTies: boolean;
  /** For each free parameter, the components that it acts on. */
  private readonly users: Set<string>[];

  constructor(private readonly model: ComposedModel) {
    const { parameters, quantities, freeCount } = model;
    this.program = model.quantityProgram();
    const { entries } = this.program;
    const entryOf = ({ component, name }: Parameter): (typeof entries)[number] =>
      entries[quantities.findIndex((each) => each.component === component && each.name === name)];
    const freeAt = (parameter: Parameter): number => (parameter.role === "free" ? parameters.indexOf(parameter) : -1);
    const peaks = peaksOf(model);
    const followed = new Set(peaks.flatMap(({ centre }) => (centre.tie ? [...entryOf(centre).parameters] : [])));
    this.peaks = peaks.map((peak, index) => ({
      ...peak,
      index,
      heightAt: freeAt(peak.height),
      centreAt: freeAt(peak.centre),
      widthsAt: peak.widths.map(freeAt).filter((j) => j >= 0),
      isSought: isUnset(peak.centre),
      isAnywhere: isAnywhere(peak),
      leads: followed.has(freeAt(peak.centre)),
    }));
    this.anywhere = this.peaks.filter((peak) => peak.isAnywhere);
    const kindOf = ({ component, members }: Peak): string =>
      [component.formula, ...members.map(({ role, min, max }) => `${role} ${min} ${max}`)].join();
    this.areAlike = new Set(this.anywhere.map(kindOf)).size <= 1;
    this.sources = peaks.map(({ height, centre, widths }) =>
      [height, centre, ...widths].map((each) => {
        const isTied = each.role === "tied";
        return { isTied, at: isTied ? entryOf(each).at : parameters.indexOf(each) };
      }),
    );
    this.hasTies = this.sources.flat().some(({ isTied }) => isTied);
    this.users = Array.from({ length: freeCount }, () => new Set<string>());
    entries.forEach((entry, i) => {
      for (const j of entry.parameters) this.users[j].add(quantities[i].component);
    });
  }

  shapesAt(values: Float64Array, shapes = this.peaks.map(() => ({ height: 0, centre: 0, width: 0 }))): PeakShape[] {
    const tied = this.hasTies ? this.program.evaluate(values) : values;
    for (let i = 0; i < shapes.length; i++) {
      const sources = this.sources[i];
      let widths = 0;
      for (let k = 2; k < sources.length; k++) widths += Math.abs((sources[k].isTied ? tied : values)[sources[k].at]);
      shapes[i].height = (sources[0].isTied ? tied : values)[sources[0].at];
      shapes[i].centre = (sources[1].isTied ? tied : values)[sources[1].at];
      shapes[i].width = (this.peaks[i].widthFactor * widths) / (sources.length - 2);
    }
    return shapes;
  }

  /** Gives a peak this shape as far as it is free to take it, and its other parameters their values in `start`. */
  place(peak: LaidPeak, { height, centre, width }: PeakShape, values: Float64Array, start: Float64Array): void {
    for (const member of peak.members) {
      const j = this.model.parameters.indexOf(member);
      if (j >= 0) values[j] = start[j];
    }
    if (peak.heightAt >= 0) values[peak.heightAt] = height;
    if (peak.centreAt >= 0) values[peak.centreAt] = centre;
    for (const j of peak.widthsAt) values[j] = width / peak.widthFactor;
  }

  /** The problem of `origin` from these values, with every parameter held that acts only on absent peaks. */
  attempt(origin: Fit, { values, absent }: Arrangement): Fit {
    const fit = origin.from(values);
    const { start, lower, upper } = fit;
    for (let j = 0; j < lower.length; j++) start[j] = Math.min(upper[j], Math.max(lower[j], start[j]));
    if (absent.length === 0) return fit;
    for (const { heightAt } of absent) start[heightAt] = lower[heightAt] = upper[heightAt] = 0;
    const names = new Set(this.absentNames(start, absent));
    this.users.forEach((users, j) => {
      if (lower[j] < upper[j] && [...users].every((name) => names.has(name)))
        start[j] = lower[j] = upper[j] = origin.start[j];
    });
    return fit;
  }

  /** With the peaks whose heights are tied to theirs. */
  absentNames(values: Float64Array, absent: readonly LaidPeak[]): string[] {
    if (absent.length === 0) return [];
    const zeros = this.shapesAt(values);
    const raised = values.slice();
    for (const { heightAt } of absent) raised[heightAt] = 1;
    const ones = this.shapesAt(raised);
    return this.peaks
      .filter(({ index }) => zeros[index].height === 0 && ones[index].height !== 0)
      .map(({ component }) => component.name);
  }

  /**
   * The same curve, with the peaks that could be anywhere named from left to right and the absent ones last.
   * `heirOf` gives the peak that has taken over a peak's shape. Undefined if they are so named already.
   */
  inOrder(
    { values, absent }: Arrangement,
    start: Float64Array,
  ): (Arrangement & { heirOf(peak: LaidPeak): LaidPeak }) | undefined {
    const { anywhere } = this;
    const all = this.shapesAt(values);
    const shapes = anywhere.map((peak) =>
      absent.includes(peak) ? { ...all[peak.index], centre: Infinity } : all[peak.index],
    );
    const sources = leftToRight(anywhere, shapes).map((from) => anywhere[from]);
    const heirOf = (peak: LaidPeak): LaidPeak => anywhere[sources.indexOf(peak)] ?? peak;
    const heirs = absent.map(heirOf);
    if (sources.every((source, to) => source === anywhere[to]) || heirs.some(({ heightAt }) => heightAt < 0))
      return undefined;
    const ordered = values.slice();
    const { parameters } = this.model;
    anywhere.forEach((peak, to) => {
      const source = sources[to];
      this.place(peak, all[source.index], ordered, start);
      if (peak.component.formula !== source.component.formula) return;
      peak.members.forEach((member, k) => {
        const from = parameters.indexOf(source.members[k]);
        if (member.role === "free" && from >= 0) ordered[parameters.indexOf(member)] = values[from];
      });
    });
    return { values: ordered, absent: heirs, heirOf };
  }
}
