// The entry of the bundle that workers run. Each export is a workflow type, which histories and schedules name.
export { fanOut } from "./fan-out.js";
export { nightly } from "./nightly.js";
export { runWorkflow } from "./run.js";
