import type { Precision } from "../kernel.js";
import { LAYOUT, PackedSpectra } from "../packed-spectra.js";
import type { Handle } from "./driver.js";
import { DeviceBuffer, type Session } from "./session.js";

/** One more field than on the host: where the axes' remainders are, which rounding them to single precision took away. */
export const DEVICE_LAYOUT = { ...LAYOUT, remainders: LAYOUT.size, size: LAYOUT.size + 1 } as const;

/** Packed spectra on a device. */
export class ResidentSpectra {
  readonly layouts: DeviceBuffer;
  readonly values: DeviceBuffer;
  host = new PackedSpectra();
  private singles = new Float32Array(0);

  constructor(
    session: Session,
    private readonly precision: Precision,
    private readonly axisCount: number,
  ) {
    this.layouts = new DeviceBuffer(session);
    this.values = new DeviceBuffer(session);
  }

  upload(queue: Handle, spectra: PackedSpectra): void {
    const { count, layout, values, used } = spectra;
    const layouts = new Int32Array(count * DEVICE_LAYOUT.size);
    const axisRuns: { start: number; length: number; remaindersAt: number }[] = [];
    let end = used;
    for (let spectrum = 0; spectrum < count; spectrum++) {
      const from = spectrum * LAYOUT.size;
      const to = spectrum * DEVICE_LAYOUT.size;
      if (spectrum === 0 || axisRuns[axisRuns.length - 1].start !== layout[from + LAYOUT.axes]) {
        const length = this.axisCount * layout[from + LAYOUT.stride];
        axisRuns.push({ start: layout[from + LAYOUT.axes], length, remaindersAt: end });
        end += length;
      }
      for (let field = 0; field < LAYOUT.size; field++) layouts[to + field] = layout[from + field];
      layouts[to + DEVICE_LAYOUT.remainders] = axisRuns[axisRuns.length - 1].remaindersAt;
    }
    this.host = spectra;
    this.layouts.write(queue, layouts);
    if (this.precision === "double") {
      this.values.write(queue, values.subarray(0, used));
      return;
    }
    if (this.singles.length < end) this.singles = new Float32Array(end);
    const { singles } = this;
    singles.set(values.subarray(0, used));
    for (const { start, length, remaindersAt } of axisRuns) {
      for (let i = 0; i < length; i++) singles[remaindersAt + i] = values[start + i] - singles[start + i];
    }
    this.values.write(queue, singles.subarray(0, end));
  }
}
