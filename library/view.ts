import type { Viewer } from "../report/server.js";
import { absoluteLocation } from "../workers/request.js";

/** Serves the report of the run in `out` on loopback, with every spectrum a click away. Any free port if none is given. */
export async function view(out: string, { port = 0 }: { port?: number } = {}): Promise<Viewer> {
  const [{ FinishedRun }, { openForViewing }, { serve }] = await Promise.all([
    import("../activities/aggregate/finished-run.js"),
    import("../activities/aggregate/report/viewed-run.js"),
    import("../report/server.js"),
  ]);
  const run = await openForViewing(await FinishedRun.open(absoluteLocation(out)));
  try {
    const server = await serve(run, port);
    return { url: server.url, close: () => server.close().finally(run.close) };
  } catch (error) {
    run.close();
    throw error;
  }
}
