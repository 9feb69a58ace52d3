import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, request } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

export interface Seen {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  /** Of the answer's body. */
  bytes: number;
  status?: number;
}

/** `cut` ends the connection half way through the server's answer, and `drop` before the server has the request. */
export type Fault = "cut" | "drop" | { status: number; code: string; message?: string } | undefined;

/** Stands on loopback before an S3 server. `decide` may answer in its place, or hold a request back by taking its time. */
export async function startProxy(endpoint: string) {
  const server = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const seen: Seen = { method, url, headers, bytes: 0 };
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    proxy.seen.push(seen);
    const fault = await proxy.decide(seen);
    if (fault === "drop") return void outgoing.destroy();
    if (typeof fault === "object") {
      outgoing.writeHead(fault.status, { "content-type": "application/xml" });
      return void outgoing.end(`<Error><Code>${fault.code}</Code><Message>${fault.message ?? ""}</Message></Error>`);
    }
    const onward = request(endpoint, { method, path: url, headers, agent: false }, async (answer) => {
      const content = await buffer(answer);
      Object.assign(seen, { bytes: content.length, status: answer.statusCode });
      if (fault === "cut" && content.length < 2) return void outgoing.destroy();
      outgoing.writeHead(answer.statusCode, answer.headers);
      if (fault === "cut") outgoing.write(content.subarray(0, content.length >> 1), () => outgoing.destroy());
      else outgoing.end(content);
    });
    onward.on("error", () => outgoing.destroy()).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const proxy = {
    address,
    env: { AWS_ENDPOINT_URL: address, AWS_ENDPOINT_URL_S3: address },
    seen: [] as Seen[],
    decide: (_: Seen): Fault | Promise<Fault> => undefined,
    reset() {
      proxy.seen = [];
      proxy.decide = () => undefined;
    },
    /** Holds back the first request that `matches`, until `release` lets it on to the server and awaits the answer. */
    hold(matches: (seen: Seen) => boolean): Promise<{ release(): Promise<number> }> {
      const otherwise = proxy.decide;
      let isSpent = false;
      return new Promise((onHeld) => {
        proxy.decide = (seen) => {
          if (isSpent || !matches(seen)) return otherwise(seen);
          isSpent = true;
          return new Promise((letOn) =>
            onHeld({
              async release() {
                letOn(undefined);
                while (!seen.status) await new Promise((tick) => setTimeout(tick, 10));
                return seen.status;
              },
            }),
          );
        };
      });
    },
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  return proxy;
}

/** The request that makes an object appear, whether it is sent whole or in parts. */
export function commits(key: string): (seen: Seen) => boolean {
  return ({ method, url }) =>
    url.split("?")[0].endsWith(key) &&
    (method === "POST" ? url.includes("uploadId") : method === "PUT" && !url.includes("uploadId"));
}
