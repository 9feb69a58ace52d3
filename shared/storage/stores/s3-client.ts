import { S3Client } from "@aws-sdk/client-s3";
import { InputError, messageOf, StoreUnavailable } from "../../errors.js";

export const SILENCE_MS = 20_000;
const PASSING_FAULTS = new Set([
  "RequestTimeout",
  "SlowDown",
  "BadDigest",
  "XAmzContentSHA256Mismatch",
  "IncompleteBody",
  "NoSuchUpload",
]);

let shared: { settings: string; client: S3Client } | undefined;

/** One client a process, set up by the usual AWS variables and files. */
export function s3Client(): S3Client {
  const { env } = process;
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
  const settings = JSON.stringify([endpoint, env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY]);
  if (shared?.settings === settings) return shared.client;
  // The SDK would otherwise warn on standard error, in every process, about the end of its support for this Node.js.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new S3Client({
    endpoint,
    forcePathStyle: endpoint !== undefined,
    // With no region at all the SDK would ask the instance metadata for one.
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || (endpoint && "us-east-1"),
    followRegionRedirects: true,
    // Some servers reject the optional checksums. Each upload's signature covers its content anyway.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: 5000, socketTimeout: SILENCE_MS },
  });
  shared = { settings, client };
  return client;
}

function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
}

export function isMissingKey(error: unknown): boolean {
  return statusOf(error) === 404 && (error as Error).name !== "NoSuchBucket";
}

/** A refusal is the user's to put right. Silence, overload and a server's own faults are worth trying again. */
export function explainS3Fault(location: string, error: unknown): Error {
  const { name, code } = error as NodeJS.ErrnoException;
  const status = statusOf(error) ?? 0;
  const refuse = (cause: string): Error => new InputError(`${location}: ${cause}.`);
  if (name === "CredentialsProviderError")
    return refuse("there are no AWS credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
  if (messageOf(error) === "Region is missing") return refuse("there is no AWS region; set AWS_REGION");
  if (code === "ERR_INVALID_URL") return refuse("AWS_ENDPOINT_URL is not a URL");
  if (name === "NoSuchBucket") return refuse("there is no such bucket");
  if (status === 412) return refuse("it changed while it was read");
  if (status === 401 || status === 403)
    return refuse(`access is denied (${name}); check the AWS credentials and the bucket's policy`);
  const isRefusal =
    status >= 300 && status < 500 && status !== 408 && status !== 409 && status !== 429 && !PASSING_FAULTS.has(name);
  if (isRefusal) return refuse(`S3 refused the request (${name}: ${messageOf(error)})`);
  return new StoreUnavailable(`${location}: S3 is not answering (${messageOf(error) || code || name}).`);
}
