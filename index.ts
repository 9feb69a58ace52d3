// The library's whole public surface. Whatever is exported here has to be kept.
export { cancel, status, worker } from "./library/cluster.js";
export { convert } from "./library/convert.js";
export { exportCsv, exportNexus } from "./library/export.js";
export { init } from "./library/init.js";
export { inspect } from "./library/inspect.js";
export { models } from "./library/models.js";
export { type RunOptions, run } from "./library/run.js";
export { schedule } from "./library/schedule.js";
export { simulate } from "./library/simulate.js";
export { study } from "./library/study.js";
export { view } from "./library/view.js";
export { InputError } from "./shared/errors.js";
export type { RecipeInput } from "./shared/recipe/recipe.js";
