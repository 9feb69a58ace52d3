import { createJsKernel } from "./js/js-kernel.js";
import type { Kernel } from "./kernel.js";

/** The same model on the JavaScript back end, with `givesSlopes`. A kernel that wraps others may have none. */
export function slopesKernelOf(kernel: Kernel): Kernel | undefined {
  if (kernel.onHost) return kernel.withSlopes?.();
  return createJsKernel({ ...kernel.model, loss: undefined, givesSlopes: true });
}
