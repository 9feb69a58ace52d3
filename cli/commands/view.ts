import { once } from "node:events";
import { type Command, InvalidArgumentError } from "commander";
import { untilInterrupted } from "../interruption.js";
import { print, tell } from "../terminal.js";

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError("Expected a number from 0 to 65535.");
  return Number(text);
}

export function addViewCommand(program: Command): void {
  program
    .command("view")
    .description("serve a run's report on this machine, where a click on any pixel shows its spectrum and fit")
    .argument("<out>", "the --out of a finished run")
    .option("--port <n>", "the port on 127.0.0.1 (default: any free one)", parsePort)
    .addHelpText("after", "\nExample:\n  fitmill view results")
    .action((out: string, options: { port?: number }) =>
      untilInterrupted("Stopped.", async (signal) => {
        const viewer = await (await import("../../library/view.js")).view(out, options);
        print(viewer.url);
        tell("Open that address in a browser. Ctrl-C stops.");
        if (!signal.aborted) await once(signal, "abort");
        await viewer.close();
      }),
    );
}
