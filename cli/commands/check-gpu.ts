import { availableParallelism } from "node:os";
import { type Command, InvalidArgumentError } from "commander";
import type { DeviceCheck, GpuCheck } from "../../library/check-gpu.js";
import { EXIT_CODES } from "../exit-codes.js";
import { counted, grouped } from "../layout.js";
import { parseCount, precisionOption } from "../options.js";
import { print } from "../terminal.js";

/** As many as a run puts in a chunk. All are held in memory, at 8 kB each. */
const SPECTRA = { usual: 4096, most: 100_000 };

interface Flags {
  spectra: number;
  precision?: GpuCheck["precision"];
  gpu?: string;
  json?: boolean;
}

export function addCheckGpuCommand(program: Command): void {
  program
    .command("check-gpu")
    .description("compare an OpenCL device's fits and rate with the processor's")
    .option("--gpu <number>", "only this device, as numbered by fitmill doctor")
    .addOption(precisionOption())
    .option("--spectra <n>", "how many simulated spectra to fit", parseSpectra, SPECTRA.usual)
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  fitmill check-gpu --precision single")
    .action(async (flags: Flags) => {
      const check = await (await import("../../library/check-gpu.js")).checkGpu(flags);
      print(flags.json ? JSON.stringify(check, null, 2) : describe(check));
      if (check.devices.some((device) => "fault" in device || device.differing > 0))
        process.exitCode = EXIT_CODES.failed;
    });
}

function parseSpectra(text: string): number {
  if (parseCount(text) > SPECTRA.most) throw new InvalidArgumentError(`It must be at most ${grouped(SPECTRA.most)}.`);
  return parseCount(text);
}

function describe({ spectra, precision, processor, devices }: GpuCheck): string {
  function linesOf(device: DeviceCheck): string[] {
    if ("fault" in device) return [`  FAILED: ${device.fault}`];
    const { fitsASecond, differing, worstValue, worstError } = device;
    const ratio = Number((fitsASecond / processor.fitsASecond).toPrecision(2));
    return [
      `  ${grouped(fitsASecond)} fits a second in ${precision} precision, ${ratio} times one core's rate`,
      differing > 0
        ? `  DIFFERS from the processor in ${counted(differing, "fit")}. Do not use it.`
        : "  It finds the same minima and errors as the processor.",
      `  Largest differences, in standard errors: ${worstValue.toExponential(1)} in a value, ${worstError.toExponential(1)} in an error`,
    ];
  }
  return [
    `${counted(spectra, "simulated spectrum", "simulated spectra")}, with five peaks on 1,000 points\n`,
    `Processor: ${processor.description}`,
    `  ${grouped(processor.fitsASecond)} fits a second on one core, of ${availableParallelism()}`,
    ...devices.flatMap((device) => [`Device ${device.number}: ${device.description}`, ...linesOf(device)]),
  ].join("\n");
}
