import { DeviceError } from "../../shared/errors.js";
import { type FitBatch, packedPriors, type ResidentSolver, type SolveSettings } from "../fit-batch.js";
import { PRECISION_LIMITS, triangle } from "../kernel.js";
import type { Reporting } from "../step/reporting.js";
import type { CompiledModel } from "./compiled-model.js";
import { DevicePairs } from "./device-pairs.js";
import { COUNTS } from "./frames.js";
import { Launcher, type Pace } from "./launcher.js";
import { type DeviceBuffer, deviceBuffers } from "./session.js";
import { MOST_ITEMS, solverSource } from "./solver-source.js";
import { powerOfTwoWithin } from "./work-shape.js";

const KERNELS = ["state_size", "begin", "advance", "list_closing", "close", "finish", "residuals", "gather"] as const;
const BUFFERS = ["states", "problems", "orders", "listed", "pattern", "quantities", "outcomes"] as const;
type StepKernel = (typeof KERNELS)[number];

/** Most fits take five to eight rounds, so the host looks twice, and launches few rounds for nothing. */
const ROUNDS_BETWEEN_LOOKS = 4;
/** A fit can be cancelled only when the host looks, so after a longer round it looks every time. */
const QUICK_ROUND_MILLISECONDS = 100;
const LARGEST_INTEGER = 2 ** 31 - 1;

/** Takes whole fits to their ends on the device. The host reads only how many are left, and then their outcomes. */
export class DeviceSolver implements ResidentSolver {
  private readonly pairs: DevicePairs;
  private readonly buffers: Record<(typeof BUFFERS)[number], DeviceBuffer>;
  /** Built for the first batch, since many kernels only ever evaluate. */
  private launchers?: Record<StepKernel, Launcher>;
  private stateBytes = 0;
  private areRoundsQuick = false;

  constructor(
    private readonly compiled: CompiledModel,
    private readonly reporting: Reporting,
  ) {
    this.pairs = new DevicePairs(compiled);
    this.buffers = deviceBuffers(compiled.session, BUFFERS);
  }

  solve(batch: FitBatch, settings: SolveSettings, checkpoint: () => void): void {
    const { count } = batch;
    if (count === 0) return;
    const pace = { queue: this.pairs.queue, isFull: true, checkpoint };
    this.begin(batch, settings, pace);
    const turn = this.descend(count, settings.maxIterations, pace);
    this.close(count, turn, pace);
    this.finish(batch, pace);
    if (settings.measuresResiduals) this.measureResiduals(count, settings, pace);
    this.buffers.outcomes.read(pace.queue, batch.outcomes.subarray(0, count * batch.outcome.size));
  }

  normalsOf(fits: ArrayLike<number>): Float64Array {
    const normals = new Float64Array(fits.length * triangle(this.compiled.model.freeCount + 1));
    if (fits.length === 0) return normals;
    const { queue, buffers } = this.pairs;
    const { states, listed } = this.buffers;
    listed.write(queue, Int32Array.from(fits));
    buffers.results.reserve(normals.byteLength);
    this.run("gather", [states, listed, buffers.results], [fits.length], normals.length, { queue, isFull: true });
    buffers.results.read(queue, normals);
    return normals;
  }

  drain(): void {
    this.pairs.drain();
  }

  freeBuffers(): void {
    this.pairs.freeBuffers();
    for (const buffer of Object.values(this.buffers)) buffer.free();
  }

  private begin(batch: FitBatch, settings: SolveSettings, pace: Pace): void {
    const { model, precision, spectra } = this.compiled;
    const { states, problems, orders, listed } = this.buffers;
    const { jobs, parameters } = this.pairs.buffers;
    const { count } = batch;
    const { tolerance, epsilon } = PRECISION_LIMITS[precision];
    const given = Float64Array.of(
      Math.max(settings.tolerance, tolerance),
      epsilon,
      Math.min(settings.maxIterations, LARGEST_INTEGER),
      Number(settings.metric === "relative"),
      settings.priors.length,
      ...packedPriors(settings),
    );
    orders.write(pace.queue, given);
    problems.write(pace.queue, batch.problems.subarray(0, count * batch.problem.size));
    listed.reserve(4 * COUNTS * count);
    jobs.reserve(4 * (COUNTS + count));
    parameters.reserve(8 * count * model.parameterCount);
    this.stateBytes ||= this.askStateSize(pace);
    states.reserve(count * this.stateBytes);
    const buffers = [states, problems, spectra.layouts, spectra.values, jobs, parameters, listed];
    this.runGroups("begin", buffers, [count], count, pace);
  }

  /** Steps until no fit wants normal equations. Returns the turn, whose list is then empty. */
  private descend(count: number, maxIterations: number, pace: Pace): number {
    const { pairs } = this;
    const { states, problems, orders, listed } = this.buffers;
    const { jobs, parameters, results } = pairs.buffers;
    let round = 0;
    for (let left = count; left > 0; ) {
      pace.checkpoint?.();
      if (round > maxIterations) throw new DeviceError(`it still has ${left} fits left after their last iteration`);
      const rounds = this.areRoundsQuick ? ROUNDS_BETWEEN_LOOKS : 1;
      const began = performance.now();
      for (let i = 0; i < rounds; i++, round++) {
        const [turn, own] = [round % COUNTS, { ...pace, isFull: i === 0 }];
        pairs.run("normal", left, turn, own);
        this.run("advance", [states, problems, orders, results, jobs, parameters, listed], [count, turn], left, own);
      }
      left = this.countOf(round % COUNTS, left);
      this.areRoundsQuick = performance.now() - began < rounds * QUICK_ROUND_MILLISECONDS;
    }
    return round % COUNTS;
  }

  private close(count: number, turn: number, pace: Pace): void {
    const { states, problems, orders, listed } = this.buffers;
    const { jobs, parameters, results } = this.pairs.buffers;
    this.run("list_closing", [states, problems, jobs, parameters, listed], [count, turn], count, pace);
    this.pairs.run("cost", this.countOf(turn, count), turn, pace);
    this.run("close", [states, problems, orders, results, jobs, parameters, listed], [count], count, pace);
  }

  private finish({ count, outcome }: FitBatch, pace: Pace): void {
    const { program, lookups } = this.compiled;
    const { states, orders, pattern, quantities, outcomes } = this.buffers;
    const stride = this.reporting.outputs.length;
    quantities.reserve(8 * count * stride);
    outcomes.reserve(8 * count * outcome.size);
    if (!pattern.handle) pattern.write(pace.queue, this.reporting.pattern);
    program.runEach(
      "report",
      [this.pairs.buffers.parameters, lookups.double, quantities],
      [stride, count],
      count,
      pace,
    );
    this.run("finish", [states, orders, pattern, quantities, outcomes], [stride, count], count, pace);
  }

  private measureResiduals(count: number, { priors }: SolveSettings, pace: Pace): void {
    const { model, spectra } = this.compiled;
    const { jobs, results } = this.pairs.buffers;
    const stride = this.pairs.run("curve", count, 0, pace);
    const isCostChi2 = !model.loss && priors.length === 0;
    const buffers = [spectra.layouts, spectra.values, jobs, results, this.buffers.outcomes];
    this.runGroups("residuals", buffers, [stride, Number(isCostChi2)], count, pace);
  }

  /** Waits for the device, and reads how many fits are listed for a turn. */
  private countOf(turn: number, most: number): number {
    const counts = new Int32Array(COUNTS);
    this.pairs.buffers.jobs.read(this.pairs.queue, counts);
    if (counts[turn] < 0 || counts[turn] > most) throw new DeviceError(`it counts ${counts[turn]} fits among ${most}`);
    return counts[turn];
  }

  private askStateSize(pace: Pace): number {
    const bytes = new Int32Array(1);
    const { listed } = this.buffers;
    this.launcherOf("state_size").run([listed], [], { groups: 1, size: 1 }, pace);
    listed.read(pace.queue, bytes);
    return bytes[0];
  }

  /** With one work-item for each of `count` things. */
  private run(name: StepKernel, buffers: DeviceBuffer[], integers: number[], count: number, pace: Pace): void {
    const launcher = this.launcherOf(name);
    const size = groupSizeOf(launcher);
    launcher.run(buffers, integers, { groups: Math.ceil(count / size), size }, pace);
  }

  /** With one work-group for the points of each of `groups` fits. */
  private runGroups(name: StepKernel, buffers: DeviceBuffer[], integers: number[], groups: number, pace: Pace): void {
    const launcher = this.launcherOf(name);
    const size = groupSizeOf(launcher);
    launcher.run(
      buffers,
      integers,
      { groups, size, workEach: Math.ceil(this.compiled.spectra.host.longest / size) },
      pace,
    );
  }

  private launcherOf(name: StepKernel): Launcher {
    if (!this.launchers) {
      const { session, model, precision } = this.compiled;
      const program = session.build(solverSource(model, precision));
      const launchers = KERNELS.map((each) => [each, new Launcher(session, program, each)]);
      this.launchers = Object.fromEntries(launchers) as Record<StepKernel, Launcher>;
    }
    return this.launchers[name];
  }
}

function groupSizeOf({ largestGroup }: Launcher): number {
  return powerOfTwoWithin(Math.min(MOST_ITEMS, largestGroup));
}
