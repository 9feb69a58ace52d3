import type { Component } from "../../models/component.js";
import type { ComposedModel } from "../../models/compose.js";

/** A peak's free parameters by name, as places in the parameter vector. */
interface Peak {
  centre: number;
  places: Map<string, number>;
}

/** A search finds alike peaks in any order, which would swap their names from one spectrum to the next. */
export class PeakOrder {
  private readonly families: Peak[][];

  constructor({ components, parameters, freeCount }: ComposedModel) {
    const families = new Map<Component["formula"], Peak[]>();
    for (const { name, formula } of components) {
      const own = [...Array(freeCount).keys()].filter((j) => parameters[j].component === name);
      const centre = own.find((j) => parameters[j].feature === "centre");
      if (centre === undefined) continue;
      const places = new Map(own.map((j) => [parameters[j].name, j]));
      families.set(formula, [...(families.get(formula) ?? []), { centre, places }]);
    }
    this.families = [...families.values()];
  }

  /** `found`, with alike peaks exchanged into the order that they have in `start`; undefined if they are in it. */
  restored(start: Float64Array, found: Float64Array): Float64Array | undefined {
    const result = found.slice();
    for (const family of this.families) {
      const wanted = family.toSorted((a, b) => start[a.centre] - start[b.centre] || found[a.centre] - found[b.centre]);
      const actual = wanted.toSorted((a, b) => found[a.centre] - found[b.centre]);
      wanted.forEach(({ places }, rank) => {
        for (const [name, j] of places) result[j] = found[actual[rank].places.get(name) ?? j];
      });
    }
    return result.every((value, j) => value === found[j]) ? undefined : result;
  }
}
