// Preloaded into a measured process: as it ends, writes the processor time of all its threads in µs to descriptor 3.
import { writeSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

if (isMainThread) process.on("exit", () => writeSync(3, String(process.cpuUsage().user + process.cpuUsage().system)));
