import { GetObjectCommand, HeadObjectCommand, type HeadObjectOutput } from "@aws-sdk/client-s3";
import { addressOf } from "./s3-client.js";
import { isMissingKey, statusOf } from "./s3-faults.js";
import type { Requester } from "./s3-requests.js";

export function unlessMissing(error: unknown): undefined {
  if (!isMissingKey(error)) throw error;
}

/** Undefined if nothing is there. */
export function head(request: Requester, location: string): Promise<HeadObjectOutput | undefined> {
  const address = addressOf(location);
  return request(location, async (client, options) => {
    try {
      return await client.send(new HeadObjectCommand(address), options);
    } catch (error) {
      if (statusOf(error) !== 400) return unlessMissing(error);
    }
    // The answer to HEAD has no body, so only a GET tells throttling or an expired token from a bad request.
    const answer = await client
      .send(new GetObjectCommand({ ...address, Range: "bytes=0-0" }), options)
      .catch((error) => (statusOf(error) === 416 ? undefined : unlessMissing(error)));
    await answer?.Body?.transformToByteArray();
    throw new Error("status 400");
  });
}
