import { ENGINE_VERSION } from "../../engine/version.js";
import { READER_VERSION } from "../../formats/open.js";
import { findCodeModel } from "../../models/code/model-path.js";
import { codeModelsNamed } from "../../models/components.js";
import { messageOf } from "../../shared/errors.js";
import type { Needs } from "../../shared/protocol/cluster.js";
import type { RunSpec } from "../../shared/storage/run/workspace.js";
import { recipesOf } from "./part-key.js";

/** Both are part of the names under which chunks and parts are stored. */
export const ENGINE = `${ENGINE_VERSION}.${READER_VERSION}`;
const DIGITS_SHOWN = 8;

function namesIn(spec: RunSpec): string[] {
  return [...new Set(recipesOf(spec).flatMap(({ model }) => codeModelsNamed(model)))];
}

/** The request with its needs. Those that it does not state yet are what this process has. */
export function withNeeds(spec: RunSpec): RunSpec & { needs: Needs } {
  const digests = (): Needs["models"] =>
    Object.fromEntries(
      namesIn(spec).flatMap((name) => {
        const digest = findCodeModel(name)?.digest;
        return digest ? [[name, digest]] : [];
      }),
    );
  const { engine = ENGINE, models = digests(), compiler } = spec.needs ?? ({} as Partial<Needs>);
  return { ...spec, needs: { engine, models, compiler } };
}

/** For a schedule, which outlives an upgrade of the engine. */
export function withLastingNeeds(spec: RunSpec): RunSpec {
  return { ...spec, needs: { models: withNeeds(spec).needs.models } };
}

/** Why this process would not give the run's rows, if it would not. A request of the first release states no needs. */
export function unmetNeed(spec: RunSpec): string | undefined {
  const { engine = ENGINE, models } = spec.needs ?? {};
  if (engine !== ENGINE)
    return `its engine is version ${ENGINE}, and the run's is ${engine}. Install the same release of fitmill everywhere.`;
  for (const name of namesIn(spec)) {
    let own: string | undefined;
    try {
      own = findCodeModel(name)?.digest;
    } catch (error) {
      return `its copy of the model "${name}" cannot be loaded: ${messageOf(error)}`;
    }
    if (own === undefined) return `it has no model "${name}" on its FITMILL_MODEL_PATH.`;
    const wanted = models && Object.hasOwn(models, name) ? models[name] : own;
    if (own !== wanted)
      return `its copy of the model "${name}" (digest ${own.slice(0, DIGITS_SHOWN)}) differs from the run's (${wanted.slice(0, DIGITS_SHOWN)}).`;
  }
  return undefined;
}
