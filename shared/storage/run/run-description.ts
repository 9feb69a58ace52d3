import type { Recipe } from "../../recipe/recipe.js";
import type { ResultPart } from "../tables/result-part.js";

/** manifest.json, but for its inputs. */
export interface RunDescription {
  generator: "fitmill";
  format_version: number;
  started: string;
  finished: string;
  versions: { fitmill: string; engine: number; readers: number; node: string };
  devices: ResultPart["device"][];
  threads: number;
  spectra: { total: number; fitted: number; reused: number };
  stages: Record<string, { seconds: number; fitter_seconds?: number; host_fits?: number | null }>;
  recipe: Recipe;
}
