import { Connection } from "@temporalio/client";
import { findProgram } from "./programs.js";
import { freePorts, type Server, startServer } from "./server.js";

/** Temporal's development server, on loopback, with its state in a file. */
export async function startTemporal(): Promise<Server & { address: string }> {
  const [port] = await freePorts(1);
  const address = `127.0.0.1:${port}`;
  const storage = [
    "--db-filename",
    "temporal.db",
    "--sqlite-pragma",
    "journal_mode=WAL",
    "--sqlite-pragma",
    "synchronous=OFF",
  ];
  const network = ["--ip", "127.0.0.1", "--port", String(port), "--headless"];
  const command = [findProgram("temporal"), "server", "start-dev", ...network, ...storage, "--log-level", "error"];
  const server = await startServer(command, { TEMPORAL_VERSION_CHECK_DISABLED: "1" }, async () => {
    const connection = await Connection.connect({ address, connectTimeout: 500 });
    try {
      await connection.workflowService.describeTaskQueue({ namespace: "default", taskQueue: { name: "probe" } });
    } finally {
      await connection.close();
    }
  });
  return { ...server, address };
}
