import type { Restart } from "../../../engine/starts/restarts.js";
import { contentId } from "../../../shared/numerics/digest.js";
import type { Columns } from "../../../shared/protocol/fit-results.js";
import type { RunSpec, Workspace } from "../../../shared/storage/run/workspace.js";
import { decodePart, encodePart } from "../../../shared/storage/tables/result-part.js";
import type { FitterCache } from "../../fit/fitter-cache.js";
import { fitIdentities, recipesOf } from "../../fit/part-key.js";
import { fitResumably } from "../../fit/resumable-fit.js";
import { SpectrumFinder, type Whereabouts } from "../../fit/spectrum-finder.js";

export interface Request {
  resultRow: number;
  restart: Restart;
}

/** Fits chosen spectra again. The outcomes are stored as parts, so aggregating once more fits nothing. */
export class Refitter {
  /** Of the parts that this run rests on. */
  readonly keys: string[] = [];
  private finder?: SpectrumFinder;

  constructor(
    private readonly workspace: Workspace,
    private readonly spec: RunSpec,
    private readonly sourcePages: number,
    private readonly checkpoint: () => void,
    private readonly fitters: FitterCache,
  ) {}

  /** Yields each chunk's requests with their new rows. Spectra that can no longer be read are passed over. */
  async *refit<Own extends Request>(requests: readonly Own[]): AsyncIterable<[Own[], Columns]> {
    this.finder ??= await SpectrumFinder.open(this.workspace, this.sourcePages);
    const byChunk = new Map<string, [Own, Whereabouts][]>();
    for (const request of requests) {
      const where = this.finder.find(request.resultRow);
      const own = byChunk.get(where.chunk) ?? [];
      byChunk.set(where.chunk, own);
      own.push([request, where]);
    }
    for (const entries of byChunk.values()) {
      const own = entries.map(([request]) => request);
      const columns = await this.refitChunk(
        this.finder,
        entries.map(([, where]) => where),
        own.map(({ restart }) => restart),
      );
      if (columns) yield [own, columns];
    }
  }

  private async refitChunk(
    finder: SpectrumFinder,
    wanted: Whereabouts[],
    restarts: Restart[],
  ): Promise<Columns | undefined> {
    const { workspace, spec, checkpoint } = this;
    const [{ variant, chunk }] = wanted;
    checkpoint();
    const key = contentId(
      JSON.stringify([fitIdentities(spec)[variant], chunk, wanted.map((one) => one.rowInChunk), restarts]),
    );
    this.keys.push(key);
    const stored = await workspace.store.get(workspace.part(key));
    const part = stored && decodePart(stored);
    if (part) return part.columns;
    const batches = await finder.load(wanted);
    if (!batches) return undefined;
    // Aggregation runs on the CPU pool, which may have no OpenCL device.
    const fitter = this.fitters.fitterFor(
      { ...spec, device: spec.device === "opencl" ? "auto" : spec.device },
      variant,
    );
    const recipe = recipesOf(spec)[variant];
    const { columns } = await fitResumably(workspace, fitter, { key, recipe, batches, restarts }, checkpoint);
    await workspace.store.put(workspace.part(key), encodePart({ columns, device: fitter.device }));
    return columns;
  }
}
