import type { Handle } from "./driver.js";
import type { DeviceBuffer, Session } from "./session.js";

/** Where even the shortest launch takes longer, others may take a few times as long as that one, up to this. */
const LONGEST_LAUNCH_SECONDS = 1;
/** The last wave of groups may leave the device nearly idle, which then wastes a quarter of a launch at most. */
const WAVES_A_LAUNCH = 4;
/** A short launch is timed poorly, so its work grows to the next by no more than this factor. */
const GREATEST_GROWTH = 8;
const KERNEL_GROUP_LIMIT = 0x11b0;

/** How a kernel is being run. */
export interface Pace {
  queue: Handle;
  /** False if the device may have fewer pairs left than the host launches for, so that a quick launch proves nothing. */
  isFull: boolean;
  /** Runs between the launches of long work, and may throw to cancel. */
  checkpoint?: () => void;
}

/**
 * Runs one kernel in launches that stay short. Work that is known to be short is enqueued whole. Any other goes in
 * slices, from one work-group up, each timed by the host's clock: some drivers' own timers are 40 times too slow.
 */
export class Launcher {
  /** The most work-items that the driver allows in a group of this kernel. */
  readonly largestGroup: number;
  private readonly kernel: Handle;
  /** How much goes in one launch, in the units of `run`'s `workEach`. */
  private work = 0;
  private shortestSeconds = Infinity;
  private longWaits = 0;
  private readonly word = new BigUint64Array(1);
  private readonly integer = new Int32Array(1);
  /** A kernel keeps its arguments, and most are the same from one round to the next. */
  private readonly integersSet: number[] = [];
  private readonly groupSize = new BigUint64Array(1);

  /** The kernel takes buffers, then integers, and last the number of the launch's first work-group. */
  constructor(
    private readonly session: Session,
    program: Handle,
    name: string,
  ) {
    const { driver, device } = session;
    this.kernel = session.kernel(program, `fitmill_${name}`);
    this.largestGroup = Number(
      driver.number("clGetKernelWorkGroupInfo", this.kernel, device.handle, KERNEL_GROUP_LIMIT),
    );
  }

  run(
    buffers: readonly DeviceBuffer[],
    integers: readonly number[],
    { groups, size, workEach = 1 }: { groups: number; size: number; workEach?: number },
    { queue, isFull, checkpoint }: Pace,
  ): void {
    if (groups === 0) return;
    const { session } = this;
    buffers.forEach(({ handle }, position) => {
      this.word[0] = BigInt(handle);
      session.driver.call("clSetKernelArg", this.kernel, position, 8, this.word);
    });
    integers.forEach((value, i) => {
      this.setInteger(buffers.length + i, value);
    });
    this.groupSize[0] = BigInt(size);
    const launch = (first: number, count: number): void => {
      this.setInteger(buffers.length + integers.length, first);
      this.word[0] = BigInt(count * size);
      session.driver.call(
        "clEnqueueNDRangeKernel",
        queue,
        this.kernel,
        1,
        null,
        this.word,
        this.groupSize,
        0,
        null,
        null,
      );
      session.traffic.launches++;
    };
    // What a point costs may depend on the parameters, so work that was short need not stay so.
    if (this.longWaits < session.longWaits) this.work /= GREATEST_GROWTH;
    this.longWaits = session.longWaits;
    const slice = (): number => Math.max(1, Math.floor(this.work / workEach));
    if (groups <= slice()) {
      launch(0, groups);
      return;
    }
    session.finish(queue);
    for (let first = 0; first < groups; ) {
      checkpoint?.();
      const count = Math.min(slice(), groups - first);
      const began = performance.now();
      launch(first, count);
      session.finish(queue);
      this.learn(count * workEach, (performance.now() - began) / 1000, isFull);
      first += count;
    }
  }

  release(): void {
    this.session.release(this.kernel);
  }

  private learn(work: number, seconds: number, isFull: boolean): void {
    if (isFull) this.shortestSeconds = Math.min(this.shortestSeconds, seconds);
    // Until the device is full, more groups take no longer than one.
    const allowed = Math.min(
      LONGEST_LAUNCH_SECONDS,
      Math.max(this.session.launchSeconds, WAVES_A_LAUNCH * this.shortestSeconds),
    );
    const scaled = work * Math.min(GREATEST_GROWTH, allowed / seconds);
    if (seconds > allowed) this.work = scaled;
    else if (isFull) this.work = Math.max(this.work, scaled);
  }

  private setInteger(position: number, value: number): void {
    if (this.integersSet[position] === value) return;
    this.integer[0] = value;
    this.session.driver.call("clSetKernelArg", this.kernel, position, 4, this.integer);
    this.integersSet[position] = value;
  }
}
