import { fitRun } from "./fit-run.js";

/** The workflows that either runner can run, by the name that they have on Temporal. */
export const WORKFLOWS = { fitRun };

export type WorkflowName = keyof typeof WORKFLOWS;
