import type { Component } from "./component.js";
import { type ComposedModel, parametersOf } from "./compose.js";
import type { Parameter } from "./parameter.js";

export interface PeakShape {
  height: number;
  centre: number;
  /** The full width at half height. */
  width: number;
}

/** A component that has a height and a centre. */
export interface Peak {
  component: Component;
  height: Parameter;
  centre: Parameter;
  /** One, or one for each side, or the two parts of a Voigt line. */
  widths: Parameter[];
  /** The line's width over the mean of `widths`. */
  widthFactor: number;
  members: Parameter[];
  /** 1 or −1 if the recipe says which way it points, or else 0. */
  sign: number;
}

/** A Voigt line whose two widths are equal is this many times as wide as either. */
const VOIGT_WIDTH = 1.64;

export function isUnset({ role, value }: Parameter): boolean {
  return role !== "tied" && Number.isNaN(value);
}

/** Whether the recipe says nothing of where the peak is. */
export function isAnywhere({ centre }: Peak): boolean {
  return isUnset(centre) && centre.min === -Infinity && centre.max === Infinity;
}

export function peaksOf({ components }: ComposedModel): Peak[] {
  return components.flatMap((component) => {
    const members = parametersOf(component);
    const height = members.find(({ feature }) => feature === "height");
    const centre = members.find(({ feature }) => feature === "centre");
    if (!height || !centre) return [];
    const widths = members.filter(({ feature }) => feature === "width" || feature === "part_width");
    const widthFactor = widths[0]?.feature === "part_width" ? VOIGT_WIDTH : 1;
    const sign = height.max <= 0 ? -1 : height.min >= 0 ? 1 : Math.sign(height.value) || 0;
    return [{ component, height, centre, widths, widthFactor, members, sign }];
  });
}

/**
 * For each of `peaks`, which of `shapes` it takes, so that they run from left to right. Where that would give a dip to
 * a peak that must point up, or the reverse, peaks and dips are ordered apart.
 */
export function leftToRight(peaks: readonly Peak[], shapes: readonly PeakShape[]): number[] {
  const order = [...shapes.keys()].sort((a, b) => shapes[a].centre - shapes[b].centre || a - b);
  if (order.every((from, to) => peaks[to].sign * shapes[from].height >= 0)) return order;
  const ups = order.filter((from) => shapes[from].height >= 0);
  const downs = order.filter((from) => shapes[from].height < 0);
  return shapes.map(({ height }) => (height < 0 ? downs : ups).shift() as number);
}
