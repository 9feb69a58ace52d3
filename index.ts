// The library's whole public surface. Whatever is exported here has to be kept.
export { cancel, status, worker } from "./library/cluster.js";
export { exportCsv } from "./library/export.js";
export { inspect } from "./library/inspect.js";
export { models } from "./library/models.js";
export { type RunOptions, run } from "./library/run.js";
export { simulate } from "./library/simulate.js";
export { InputError } from "./shared/errors.js";
export type { RecipeInput } from "./shared/recipe.js";
