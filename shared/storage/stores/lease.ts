import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import type { Store } from "./store.js";

const CLAIM = /^[0-9a-f]{16}\.lease$/;
const RENEWAL_MS = 5_000;
const SILENCE_MS = 30_000;

/**
 * `lockFolder` for an object store: write a claim, then look for others that are still being renewed. Ages are read
 * from the store's own clock, by comparing with our claim.
 */
export async function leaseFolder(
  store: Store,
  folder: string,
): Promise<{ release(): Promise<void> } | { holder: string }> {
  const ownName = `${randomBytes(8).toString("hex")}.lease`;
  const claim = `${folder}/${ownName}`;
  const renew = (): Promise<void> => store.put(claim, Buffer.from(`process ${process.pid} on ${hostname()}`));
  await renew();
  const now = (await store.stat(claim))?.modifiedAt ?? Date.now();
  for await (const name of store.list(folder)) {
    if (!CLAIM.test(name) || name === ownName) continue;
    const rival = `${folder}/${name}`;
    const isLive = now - ((await store.stat(rival))?.modifiedAt ?? 0) < SILENCE_MS;
    await store.delete(isLive ? claim : rival);
    if (isLive)
      return {
        holder: `${new TextDecoder().decode(await store.get(rival))}, heard from within ${SILENCE_MS / 1000} s`,
      };
  }
  let renewing: Promise<void> | undefined;
  const timer = setInterval(() => {
    renewing = renew().catch(() => {});
  }, RENEWAL_MS).unref();
  return {
    async release() {
      clearInterval(timer);
      await renewing;
      // A claim that is left behind lapses by itself.
      await store.delete(claim).catch(() => {});
    },
  };
}
