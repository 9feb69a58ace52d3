import type { Handle } from "./driver.js";
import type { Session } from "./session.js";

/** Far below the two seconds after which a display's watchdog resets the device. */
const LAUNCH_SECONDS = 0.05;
const POINTS_A_LAUNCH = 8192;
const GREATEST_GROWTH = 8;
const PROFILING = { start: 0x1282, end: 0x1283 };

/** A launch whose duration can be read once its queue has finished. */
export interface Probe {
  event: Handle;
  work: number;
}

/** Runs one routine in launches that stay short: the first is small, and each batch's first sizes those after it. */
export class Launcher {
  /** Pairs × points in one launch. */
  private work: number;

  constructor(
    private readonly session: Session,
    private readonly kernel: Handle,
    private readonly groupSize: number,
  ) {
    this.work = session.device.computeUnits * POINTS_A_LAUNCH;
  }

  enqueue(queue: Handle, buffers: readonly Handle[], resultStride: number, pairs: number, points: number): Probe {
    const { session, kernel, groupSize } = this;
    const { driver } = session;
    buffers.forEach((buffer, position) => {
      driver.call("clSetKernelArg", kernel, position, 8, BigUint64Array.of(BigInt(buffer)));
    });
    const pointsEach = Math.min(points, POINTS_A_LAUNCH);
    const pairsEach = Math.min(pairs, Math.ceil(this.work / pointsEach));
    const event = new BigUint64Array(1);
    for (let first = 0; first < pairs; first += pairsEach) {
      for (let from = 0; from < points; from += pointsEach) {
        [resultStride, first, from, from + pointsEach].forEach((value, i) => {
          driver.call("clSetKernelArg", kernel, buffers.length + i, 4, Int32Array.of(value));
        });
        const items = BigUint64Array.of(BigInt(groupSize * Math.min(pairsEach, pairs - first)));
        const isFirst = first === 0 && from === 0;
        driver.call(
          "clEnqueueNDRangeKernel",
          queue,
          kernel,
          1,
          null,
          items,
          BigUint64Array.of(BigInt(groupSize)),
          0,
          null,
          isFirst ? event : null,
        );
        if (isFirst) session.hold(event[0], "clReleaseEvent");
        session.traffic.launches++;
      }
    }
    driver.call("clFlush", queue);
    return { event: event[0], work: pairsEach * pointsEach };
  }

  learnFrom({ event, work }: Probe): void {
    const { driver } = this.session;
    const at = (moment: number): bigint => driver.number("clGetEventProfilingInfo", event, moment);
    const seconds = Number(at(PROFILING.end) - at(PROFILING.start)) / 1e9;
    this.session.release(event);
    const allowed = work * Math.min(GREATEST_GROWTH, LAUNCH_SECONDS / Math.max(seconds, 1e-9));
    // A few stragglers say little about a full launch, unless even they were too slow.
    this.work = seconds > LAUNCH_SECONDS ? allowed : Math.max(this.work, allowed);
  }
}
