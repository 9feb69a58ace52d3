// The requests whose refusal a run passes over in silence, for `doctor` to try.
import {
  AbortMultipartUploadCommand,
  CreateMultipartUploadCommand,
  ListMultipartUploadsCommand,
} from "@aws-sdk/client-s3";
import { addressOf } from "./s3-client.js";
import { patientRequester } from "./s3-requests.js";

export async function beginAndAbortUpload(location: string): Promise<void> {
  const request = patientRequester({ patience: "brief" });
  const address = addressOf(location);
  const { UploadId } = await request(location, (client) => client.send(new CreateMultipartUploadCommand(address)));
  await request(location, (client) => client.send(new AbortMultipartUploadCommand({ ...address, UploadId })));
}

export function canListUploads(location: string): Promise<boolean> {
  const { Bucket, Key: Prefix } = addressOf(location);
  return patientRequester({ patience: "brief" })(location, (client) =>
    client.send(new ListMultipartUploadsCommand({ Bucket, Prefix })),
  ).then(
    () => true,
    () => false,
  );
}
