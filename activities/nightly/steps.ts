import type { StepContext } from "../workspace.js";

export type NightlySteps = Record<never, never>;

export function createNightlySteps(_context: StepContext): NightlySteps {
  return {};
}
