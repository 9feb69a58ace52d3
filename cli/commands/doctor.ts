import type { Command } from "commander";
import { EXIT_CODES } from "../exit-codes.js";
import { table } from "../layout.js";
import { queueOption, temporalOption } from "../options.js";
import { print } from "../terminal.js";

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("check the compiler, OpenCL devices, Temporal and a store")
    .addOption(temporalOption())
    .addOption(queueOption("count the workers of this queue"))
    .option("--out <dir>", "a folder or s3:// prefix to try writing to")
    .option("--json", "print JSON")
    .addHelpText("after", "\nExample:\n  fitmill doctor --temporal localhost:7233 --out s3://beamtime/results")
    .action(async (flags: { temporal?: string; queue?: string; out?: string; json?: boolean }) => {
      const findings = await (await import("../../library/doctor.js")).doctor(flags);
      const rows = findings.flatMap(({ subject, state, detail, advice }) => [
        [subject, state, detail],
        ...(advice ? [["", "", advice]] : []),
      ]);
      print(flags.json ? JSON.stringify(findings, null, 2) : table(rows));
      if (findings.some(({ state }) => state === "fault")) process.exitCode = EXIT_CODES.failed;
    });
}
