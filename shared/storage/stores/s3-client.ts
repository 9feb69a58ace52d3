import { S3Client } from "@aws-sdk/client-s3";
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS, NODE_REGION_CONFIG_OPTIONS } from "@smithy/core/config";
import { InputError } from "../../errors.js";

export const SILENCE_MS = 20_000;

/** A client, and what it has learnt of its server. */
export interface S3Connection {
  client: S3Client;
  /** Then the address and the credentials are right, and a later fault in either will pass. */
  hasAnswered: boolean;
  needsChecksum?: boolean;
}

let shared: { settings: string; connection: S3Connection } | undefined;

/** One connection a thread, set up by the usual AWS variables and files. */
export function s3Connection(): S3Connection {
  const { env } = process;
  // The SDK would otherwise warn on standard error, in every process, about later versions of itself.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const names = ["ENDPOINT_URL_S3", "ENDPOINT_URL", "ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "PROFILE", "CONFIG_FILE"];
  const settings = JSON.stringify(names.map((name) => env[`AWS_${name}`]));
  if (shared?.settings !== settings) shared = { settings, connection: { client: newClient(), hasAnswered: false } };
  return shared.connection;
}

/** It fetches its credentials afresh. */
export function newClient(): S3Client {
  const hasOwnServer = async (): Promise<boolean> => Boolean(await client.config.serviceConfiguredEndpoint?.());
  // The SDK takes these although its types do not. Without `ignoreCache` it reads a file of credentials only once.
  const beyondTypes: object = { forcePathStyle: hasOwnServer, ignoreCache: true };
  const client: S3Client = new S3Client({
    ...beyondTypes,
    region: loadConfig(
      {
        ...NODE_REGION_CONFIG_OPTIONS,
        environmentVariableSelector: (env) => env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
        default: async () => ((await hasOwnServer()) ? "us-east-1" : loadConfig(NODE_REGION_CONFIG_OPTIONS)()),
      },
      NODE_REGION_CONFIG_FILE_OPTIONS,
    ),
    followRegionRedirects: true,
    // The SDK's own attempts would not cover the reading of a body. s3-requests.ts makes ours.
    maxAttempts: 1,
    // Some servers reject the optional checksums. Each upload's signature covers its content anyway.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: 5000, socketTimeout: SILENCE_MS },
  });
  return client;
}

export function addressOf(location: string): { Bucket: string; Key: string } {
  const [, Bucket, Key = ""] = /^s3:\/\/([^/]+)(?:\/(.*))?$/s.exec(location) ?? [];
  if (!Bucket) throw new InputError(`${location} names no bucket.`);
  return { Bucket, Key };
}
