import { randomUUID } from "node:crypto";
import { messageOf } from "../shared/errors.js";
import { createStore } from "../shared/storage/stores/any-store.js";
import { isRemote } from "../shared/storage/stores/store.js";
import { absoluteLocation } from "../workers/request.js";
import type { Finding } from "./finding.js";

const SUBJECT = "Store";

/** Something that a run does to its output, and the action that a bucket's policy must allow for it. */
type Trial = [task: string, action: string, attempt: () => Promise<unknown>];

/** Does to a file of its own all that a run does to its output. */
export async function checkStore(out: string | undefined): Promise<Finding> {
  if (!out)
    return {
      subject: SUBJECT,
      state: "absent",
      detail: "none named",
      advice: "Check a folder or an s3:// prefix with --out.",
    };
  const store = createStore({ patience: "brief" });
  const name = `fitmill-doctor-${randomUUID()}`;
  let location: string | undefined;
  let [task, action] = ["use it", "s3:PutObject"];
  try {
    const folder = absoluteLocation(out);
    const file = `${folder}/${name}`;
    const bucket = isRemote(out) ? await import("../shared/storage/stores/s3-probe.js") : undefined;
    const readBack = async (): Promise<void> => {
      const source = await store.open(file);
      const echo = await source.read(0, source.size).finally(() => source.close());
      if (new TextDecoder().decode(echo) !== name) throw new Error("what was written did not come back");
    };
    const findInListing = async (): Promise<void> => {
      for await (const listed of store.list(folder)) if (listed === name) return;
      throw new Error("what was written is not listed");
    };
    const write = async (): Promise<void> => {
      await store.put(file, Buffer.from(name));
      location = file;
    };
    const trials: Trial[] = [
      ["write", "s3:PutObject", write],
      ["read", "s3:GetObject", readBack],
      ["list", "s3:ListBucket", findInListing],
      ["tell that a file is missing", "s3:ListBucket", () => store.stat(`${file}-missing`)],
      ["replace a file", "s3:PutObject", () => store.put(file, Buffer.from(name), async () => {})],
      ["abort an upload", "s3:AbortMultipartUpload", async () => bucket?.beginAndAbortUpload(file)],
      ["delete", "s3:DeleteObject", () => store.delete(file)],
    ];
    for (const trial of trials) {
      [task, action] = trial;
      await trial[2]();
    }
    const advice =
      bucket && !(await bucket.canListUploads(file))
        ? "Allow s3:ListBucketMultipartUploads too, so that a new run can call off the uploads of a frozen one."
        : undefined;
    return { subject: SUBJECT, state: "ok", detail: `${out} can be written, read, listed and deleted from`, advice };
  } catch (error) {
    if (location) await store.delete(location).catch(() => {});
    const advice = isRemote(out)
      ? `Check that the bucket's policy allows ${action}, and AWS_ENDPOINT_URL, AWS_REGION and the credentials.`
      : "Check its permissions.";
    return { subject: SUBJECT, state: "fault", detail: `cannot ${task}: ${messageOf(error)}`, advice };
  }
}
