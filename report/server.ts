import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { InputError, messageOf } from "../shared/errors.js";
import type { FitPicture, Panel, PanelWindow } from "./content.js";

const LOOPBACK = "127.0.0.1";

/** All that the server can give. No request names a file, so nothing outside the run can be asked for. */
export interface ViewedRun {
  page: string;
  /** Both are undefined for a number that the run does not have. */
  panel(group: number, window?: PanelWindow): Promise<Panel | undefined>;
  fit(row: number): Promise<FitPicture | undefined>;
}

export interface Viewer {
  url: string;
  close(): Promise<void>;
}

export async function serve(run: ViewedRun, port: number): Promise<Viewer> {
  const server = createServer((request, response) => {
    answer(run, request, response).catch((error) => send(response, 500, "text/plain", messageOf(error)));
  });
  await new Promise<void>((resolve, reject) => {
    server.once("error", (error) => reject(new InputError(`Port ${port} cannot be used: ${error.message}.`)));
    server.listen(port, LOOPBACK, resolve);
  });
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function answer(run: ViewedRun, request: IncomingMessage, response: ServerResponse): Promise<void> {
  // Another site can point its own name at this address, and would then be allowed to read the answers.
  if (!/^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/.test(request.headers.host ?? ""))
    return send(response, 403, "text/plain", "Open this page as localhost.");
  if (request.method !== "GET" && request.method !== "HEAD") return send(response, 405, "text/plain", "Read only.");
  const [path, search] = (request.url ?? "").split("?");
  if (path === "/" || path === "/report.html") return send(response, 200, "text/html", run.page);
  const query = new URLSearchParams(search);
  const number = (name: string): number => Number(query.get(name) || NaN);
  const column = query.get("column");
  const window: PanelWindow | undefined =
    column === null ? undefined : { column, x: [number("x0"), number("x1")], y: [number("y0"), number("y1")] };
  const found =
    path === "/spectrum"
      ? await run.fit(number("row"))
      : path === "/panel" && (await run.panel(number("group"), window));
  if (found) send(response, 200, "application/json", JSON.stringify(found));
  else send(response, 404, "text/plain", "The run has no such thing.");
}

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, {
    "Content-Type": `${type}; charset=utf-8`,
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
  });
  response.end(body);
}
