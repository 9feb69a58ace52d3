import type { StepContext } from "../workspace.js";

export type StudySteps = Record<never, never>;

export function createStudySteps(_context: StepContext): StudySteps {
  return {};
}
