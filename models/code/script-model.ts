import type { ExternalFunction } from "../../kernels/graph/external.js";
import { messageOf } from "../../shared/errors.js";
import { type Described, describeModel, type Metadata, type Signature } from "./convention.js";
import { ModelFileError, type ModelFiles } from "./model-files.js";
import { rememberRecent } from "./recent-results.js";
import { placeOfError, runScript } from "./script-module.js";

/** Enough for the differences of every parameter at once, or of a few under a sum for dispersity. */
const REMEMBERED_SETS = 512;
const TRIAL_COORDINATE = 0.1;

type ScriptFunction = (...values: unknown[]) => unknown;

function parameterObject({ leading, rows }: Signature, inputs: Float64Array): Record<string, number | number[]> {
  let at = leading.length;
  return Object.fromEntries(
    rows.map(({ name, isVector, items }) => [name, isVector ? items.map(() => inputs[at++]) : inputs[at++]]),
  );
}

/** `f(x, parameters)` works at one point. `f(parameters)` does the work for all points, and returns a function of x. */
function caller(script: ScriptFunction, signature: Signature): (inputs: Float64Array) => unknown {
  const count = signature.leading.length;
  const isStaged = count > 0 && script.length === 1;
  const prepare = (inputs: Float64Array): ScriptFunction => {
    const parameters = parameterObject(signature, inputs);
    if (!isStaged) return (...leading) => script(...leading, parameters);
    try {
      const solution = script(parameters);
      if (typeof solution === "function") return solution as ScriptFunction;
      throw new TypeError(`with one argument, the parameters, it must return a function of ${signature.leading}`);
    } catch (error) {
      // A failure is remembered too, or it would be worked out again at every point.
      return () => {
        throw error;
      };
    }
  };
  const prepared = rememberRecent(prepare, count, isStaged ? REMEMBERED_SETS : 1);
  return (inputs) => {
    const atPoint = prepared(inputs);
    const value = count === 1 ? atPoint(inputs[0]) : atPoint(...inputs.subarray(0, count));
    return signature.result === undefined ? value : (value as unknown[])[signature.result];
  };
}

function implement(script: ScriptFunction, signature: Signature, file: string): Omit<ExternalFunction, "file"> {
  const { name, leading, rows } = signature;
  const run = caller(script, signature);
  return {
    // What goes wrong at one spectrum's parameters fails that fit alone.
    call: (inputs) => {
      try {
        const value = run(inputs);
        return typeof value === "number" ? value : NaN;
      } catch {
        return NaN;
      }
    },
    check: () => {
      const coordinates = leading.map((axis) => (axis === "mode" ? 1 : TRIAL_COORDINATE));
      try {
        const value = run(
          Float64Array.of(...coordinates, ...rows.flatMap(({ items }) => items.map((item) => item.default))),
        );
        if (typeof value !== "number") throw new TypeError(`it must give ${name === "Fq" ? "[F, F²]" : "a number"}`);
      } catch (error) {
        if (error instanceof RangeError) return;
        throw new ModelFileError(placeOfError(error, file), `${name} fails at the default values: ${messageOf(error)}`);
      }
    },
  };
}

/** A TypeScript or JavaScript module, whose exports are named as in a sasmodels definition. */
export function loadScript(file: string, files: ModelFiles): Described {
  const exports = runScript(file, files);
  const metadata: Metadata = {
    file,
    value: (name) => exports[name] ?? undefined,
    place: () => ({ file }),
    textIfKnown: (name) => (typeof exports[name] === "string" ? exports[name] : undefined),
  };
  return describeModel(
    metadata,
    (name) => typeof exports[name] === "function",
    (signature) => implement(exports[signature.name] as ScriptFunction, signature, file),
  );
}
