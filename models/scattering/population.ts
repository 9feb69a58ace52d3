import type { Graph } from "../../kernels/graph/graph.js";
import type { Node } from "../../kernels/graph/node.js";
import type { BuildSite } from "../component.js";
import type { Names, ScatteringModel, Term } from "./definition.js";
import { atLargest, DispersityGrid, type Spread } from "./dispersity.js";
import { spinSum } from "./magnetism.js";
import { orientationMean, particleQ } from "./orientation.js";
import { compute, lowerTerm, overriding } from "./terms.js";

/** A model as one recipe uses it. */
export interface Configured {
  model: ScatteringModel;
  /** By the name of a vector, how many of its items are in use. */
  lengths: Map<string, number>;
  spreads: Spread[];
  /** The scattering length densities that have a moment. */
  magnetic: string[];
}

/** Means over the sizes and orientations of one kind of particle. */
export class Population {
  private readonly graph: Graph;
  private readonly model: ScatteringModel;
  private readonly sizes: Spread[];

  constructor(
    private readonly site: BuildSite,
    private readonly configured: Configured,
    private readonly names: Names,
  ) {
    this.graph = site.graph;
    this.model = configured.model;
    this.sizes = configured.spreads.filter(({ parameter }) => parameter.role === "size");
  }

  /** Of a function of the sizes alone. */
  mean(term: Term = "1"): Node {
    const grid = new DispersityGrid(this.graph, this.sizes, this.names, 0);
    return this.perWeight(this.sumOver(grid, this.lower(term, grid.names, grid.depth)), this.sizes);
  }

  /** ⟨F²⟩, in Å³/cm. */
  meanSquare(): Node {
    const { graph, model, configured } = this;
    const squared = (names: Names, depth: number): Node => {
      const intensity = (this.site.isPattern && model.orientedIntensity) || model.intensity;
      if (intensity) return this.lower(intensity, names, depth);
      const amplitude = this.lower(model.amplitude ?? "0", names, depth);
      return graph.apply("mul", 1e-4, graph.apply("mul", amplitude, amplitude));
    };
    const all = model.parameters.filter(({ role, name }) => role === "sld" && this.names(name)).map(({ name }) => name);
    const withSpin = (names: Names, depth: number): Node =>
      spinSum(graph, { all, magnetic: configured.magnetic }, names, this.detector(), (own) => squared(own, depth));
    return this.withPrefactor(this.average(this.site.isPattern && configured.magnetic.length > 0 ? withSpin : squared));
  }

  /** ⟨F⟩², in the same units. */
  squaredMean(): Node {
    const mean = this.average((names, depth) => this.lower(this.model.amplitude ?? "0", names, depth));
    return this.withPrefactor(compute(this.graph, "1e-4 * mean**2", { mean }));
  }

  q(): Node {
    if (!this.site.isPattern) return this.site.coordinate("q");
    const [qx, qy] = this.detector();
    return compute(this.graph, "hypot(qx, qy)", { qx, qy });
  }

  private detector(): Node[] {
    return [this.site.coordinate("qx"), this.site.coordinate("qy")];
  }

  private withPrefactor(value: Node): Node {
    return this.graph.apply("mul", this.lower(this.model.prefactor ?? "1", this.names), value);
  }

  private average(of: (names: Names, depth: number) => Node): Node {
    const { graph, model, names, sizes } = this;
    if (this.site.isPattern) {
      const [qx, qy] = this.detector();
      // Jitter outside, so that the sizes share the work of turning q.
      const spreads = [...this.configured.spreads.filter((spread) => !sizes.includes(spread)), ...sizes];
      const grid = new DispersityGrid(graph, spreads, names, 0);
      const at = { q: this.q(), qx, qy, ...particleQ(graph, qx, qy, grid.names) };
      return this.perWeight(this.sumOver(grid, of(overriding(grid.names, at), grid.depth)), spreads);
    }
    const overSizes = (at: Record<string, Node>, depth: number): Node => {
      const grid = new DispersityGrid(graph, sizes, overriding(names, at), depth);
      return this.sumOver(grid, of(grid.names, grid.depth));
    };
    if (!model.extent) return this.perWeight(overSizes({ q: this.q() }, 0), sizes);
    const largest = atLargest(graph, sizes, names);
    const width = model.width === undefined ? undefined : this.lower(model.width, largest);
    return this.perWeight(orientationMean(graph, this.q(), this.lower(model.extent, largest), width, overSizes), sizes);
  }

  private sumOver(grid: DispersityGrid, term: Node): Node {
    return grid.sum(
      term,
      this.model.valid === undefined ? undefined : this.lower(this.model.valid, grid.names, grid.depth),
    );
  }

  /** Zero if no point of the grid is valid. */
  private perWeight(sum: Node, spreads: Spread[]): Node {
    const weight = this.sumOver(new DispersityGrid(this.graph, spreads, this.names, 0), this.graph.constant(1));
    return this.graph.apply("mul", compute(this.graph, "where(weight == 0, 0, 1 / weight)", { weight }), sum);
  }

  private lower(term: Term, names: Names, depth = 0): Node {
    const withVectors: Names = (name) => {
      const length = this.configured.lengths.get(name);
      return length === undefined ? names(name) : Array.from({ length }, (_, i) => names(`${name}${i + 1}`) as Node);
    };
    return lowerTerm(this.graph, term, withVectors, depth);
  }
}
