import { type Command, InvalidArgumentError, Option } from "commander";
import type { Device } from "../shared/protocol/run.js";

const DEVICES: Device[] = ["auto", "cpu", "opencl", "js"];

export function deviceOption(): Option {
  return new Option("--device <name>", "what evaluates the model").choices(DEVICES).default("auto");
}

export function precisionOption(): Option {
  return new Option("--precision <name>", "of the kernels on an OpenCL device (default: double)").choices([
    "double",
    "single",
  ]);
}

export function temporalOption(): Option {
  return new Option("--temporal <host:port>", "the Temporal server (default: as in TEMPORAL_ADDRESS or temporal.toml)");
}

export function queueOption(description: string): Option {
  return new Option("--queue <name>", `${description} (default: fitmill)`);
}

export function xOption(): Option {
  const help = "the x column, by header or by number from 1; for an array, the file of its axis";
  return new Option("--x <column>", help).argParser(parseColumn);
}

export function parseCount(text: string): number {
  if (!/^0*[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError("It must be a whole number, 1 or more.");
  return Number(text);
}

function parseColumn(text: string): string | number {
  return /^\d+$/.test(text) ? parseCount(text) : text;
}

export function addColumnOptions(command: Command): Command {
  return command
    .addOption(xOption())
    .option("--y <column>", "the y column", parseColumn)
    .option("--sigma <column>", "the column of standard deviations, or false for none", parseSigma);
}

function parseSigma(text: string): string | number | false {
  return text === "false" ? false : parseColumn(text);
}
