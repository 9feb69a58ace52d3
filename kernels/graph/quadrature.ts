import { gaussLegendre, type QuadratureRule } from "./gauss-legendre.js";

/** The rules have 4, 8… 64 nodes, and stand one after another in the tables. */
export const RULES = 16;

type RuleTables = Record<"places" | "weights" | "cosines" | "sines" | "halfWeights", readonly number[]>;

/** The Gauss-Legendre rules of one graph, each computed when it is first needed. */
export class Quadrature {
  private readonly rules = new Map<number, QuadratureRule>();
  private joined?: RuleTables;

  rule(count: number): QuadratureRule {
    const rule = this.rules.get(count) ?? gaussLegendre(count);
    this.rules.set(count, rule);
    return rule;
  }

  /** Whole rules on [0, 1], and the upper halves of rules of twice the size on [−1, 1]. */
  tables(): RuleTables {
    if (this.joined) return this.joined;
    const sizes = Array.from({ length: RULES }, (_, rule) => 4 * (rule + 1));
    const cosines = sizes.flatMap((size) => this.rule(2 * size).nodes.slice(size));
    this.joined = {
      places: sizes.flatMap((size) => this.rule(size).nodes.map((node) => (node + 1) / 2)),
      weights: sizes.flatMap((size) => this.rule(size).weights.map((weight) => weight / 2)),
      cosines,
      sines: cosines.map((cosine) => Math.sqrt((1 - cosine) * (1 + cosine))),
      halfWeights: sizes.flatMap((size) => this.rule(2 * size).weights.slice(size)),
    };
    return this.joined;
  }
}
