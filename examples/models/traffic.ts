// Cars on a long road, seen from x = 0 to 1. Their density q obeys ∂q/∂t + ∂f/∂x = 0, with the flow f = q(1 − q).
export const title = "Density of traffic, some time after a step";

export const parameters = [
  ["left", "", 0.8, [0, 1], "", "density behind the step; 1 is bumper to bumper"],
  ["right", "", 0.2, [0, 1], "", "density ahead of the step"],
  ["x0", "", 0.5, [0, 1], "", "where the step starts"],
  ["hump", "", 0, [0, 1], "", "height of a Gaussian bunch of cars at x0, added to the step"],
  ["time", "", 0.4, [0, 10], "", "time since then; a lone car crosses the road in 1"],
  ["cells", "", 100, [2, 10_000], "", "cells from x = 0 to 1, to be kept fixed"],
];

type Road = Record<"left" | "right" | "x0" | "hump" | "time" | "cells", number>;

/** Δt/Δx. No wave is faster than 1, and up to ½ the scheme makes no new extremes. */
const COURANT = 0.5;

const flow = (q: number): number => q * (1 - q);
const minmod = (a: number, b: number): number => (a * b <= 0 ? 0 : Math.abs(a) < Math.abs(b) ? a : b);

/** The local Lax-Friedrichs flux between densities a and b: damped by the faster of their waves. */
function faceFlux(a: number, b: number): number {
  const speed = Math.max(Math.abs(1 - 2 * a), Math.abs(1 - 2 * b));
  return (flow(a) + flow(b) - speed * (b - a)) / 2;
}

/** One Euler step of `ratio` = Δt/Δx. Beyond each end, the road is as at that end. */
function advance(q: Float64Array, ratio: number): Float64Array {
  const at = (i: number): number => q[Math.min(Math.max(i, 0), q.length - 1)];
  const slope = (i: number): number => minmod(at(i) - at(i - 1), at(i + 1) - at(i));
  const fluxInto = (i: number): number => faceFlux(at(i - 1) + slope(i - 1) / 2, at(i) - slope(i) / 2);
  let inflow = fluxInto(0);
  return q.map((density, i) => {
    const outflow = fluxInto(i + 1);
    const next = density + ratio * (inflow - outflow);
    inflow = outflow;
    return next;
  });
}

/** Solves once for these parameters; the function that it returns only reads the solution. */
export function curve({ left, right, x0, hump, time, cells }: Road): (x: number) => number {
  const count = Math.round(cells);
  // The grid reaches 1 to each side of x0 and moves with it. On a fixed grid the curve would ripple as the step
  // crossed each cell, and spoil the standard error of x0.
  let q: Float64Array = Float64Array.from(
    { length: 2 * count },
    (_, i) => (i < count ? left : right) + hump * Math.exp(-100 * ((i + 0.5) / count - 1) ** 2),
  );
  if (q.some((density) => density < 0 || density > 1)) throw new RangeError("a density must be from 0 to 1");

  // The last step is cut short, so the curve is continuous in time.
  for (let remaining = time * count; remaining > 0; remaining -= COURANT) {
    const ratio = Math.min(COURANT, remaining);
    // Two-stage Runge-Kutta: the mean of the start and of two Euler steps.
    const ahead = advance(advance(q, ratio), ratio);
    q = q.map((density, i) => (density + ahead[i]) / 2);
  }

  return (x) => {
    const position = Math.min(Math.max((x - x0 + 1) * count - 0.5, 0), q.length - 1);
    const cell = Math.min(Math.floor(position), q.length - 2);
    return q[cell] + (position - cell) * (q[cell + 1] - q[cell]);
  };
}
