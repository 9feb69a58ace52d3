import { Declined, DeviceError, InputError, RecipeError, StoreUnavailable } from "../shared/errors.js";
import type { StepReply } from "./step-host.js";

export const STEP_HOST = new URL("./step-host.js", import.meta.url).href;

/** A step's result; or its error, thrown again with its class. */
export function unwrap(reply: StepReply): unknown {
  if ("result" in reply) return reply.result;
  const { fault, message, recipePath, stack, syscall, code } = reply;
  if (fault === "input") throw recipePath ? new RecipeError(recipePath, message) : new InputError(message);
  if (fault === "store") throw new StoreUnavailable(message);
  if (fault === "device") throw new DeviceError(message);
  if (fault === "declined") throw new Declined(message);
  throw Object.assign(new Error(message), { stack }, syscall && { syscall, code });
}
