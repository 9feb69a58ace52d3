import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { CreateBucketCommand, DeleteObjectCommand, PutObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { findProgram } from "./programs.js";
import { freePorts, type Server, startServer } from "./server.js";

export interface S3Server extends Server {
  endpoint: string;
  bucket: string;
  /** Points the AWS SDK at this server, and away from any real credentials, settings or instance metadata. */
  env: Record<string, string>;
}

/** SeaweedFS on loopback, with made-up keys and one bucket. */
export async function startS3(): Promise<S3Server> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const parts = ["master", "volume", "filer", "s3"];
  const ports = await freePorts(2 * parts.length);
  const endpoint = `http://127.0.0.1:${ports[2 * parts.indexOf("s3")]}`;
  const bucket = "fitmill";
  const credentials = { accessKeyId: "fitmill", secretAccessKey: randomBytes(16).toString("hex") };
  const keys = { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey };
  const weed = findProgram("weed");
  // Later versions have more that must be switched off, and earlier ones refuse those flags.
  const help = spawnSync(weed, ["server", "-h"], { encoding: "utf8" }).output.join("");
  const switchedOff = ["-s3.port.iceberg=0", "-s3.port.lance=0", "-s3.autoCreateBucket=false"];
  const command = [
    weed,
    ...["server", "-s3", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"],
    ...parts.flatMap((part, i) => [`-${part}.port=${ports[2 * i]}`, `-${part}.port.grpc=${ports[2 * i + 1]}`]),
    ...switchedOff.filter((flag) => help.includes(flag.split("=")[0])),
    ...["-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock", "-master.electionTimeout=500ms"],
    ...["-volume.max=200", "-master.volumeSizeLimitMB=1024", "-volume.minFreeSpace=100MiB", "-volume.preStopSeconds=0"],
  ];
  const server = await startServer(command, keys, async () => {
    const client = new S3Client({ endpoint, credentials, region: "us-east-1", forcePathStyle: true, maxAttempts: 1 });
    const object = { Bucket: bucket, Key: "probe" };
    try {
      // It exists already after a restart, and if it cannot be made, the next call says so.
      await client.send(new CreateBucketCommand({ Bucket: bucket })).catch(() => {});
      await client.send(new PutObjectCommand({ ...object, Body: randomBytes(4096) }));
      await client.send(new DeleteObjectCommand(object));
    } finally {
      client.destroy();
    }
  });
  const unset = [
    "SESSION_TOKEN",
    "PROFILE",
    "CONTAINER_CREDENTIALS_RELATIVE_URI",
    "CONTAINER_CREDENTIALS_FULL_URI",
    "WEB_IDENTITY_TOKEN_FILE",
  ];
  const env = {
    ...keys,
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_EC2_METADATA_DISABLED: "true",
    AWS_CONFIG_FILE: "/dev/null",
    AWS_SHARED_CREDENTIALS_FILE: "/dev/null",
    ...Object.fromEntries(unset.map((name) => [`AWS_${name}`, ""])),
  };
  return { ...server, endpoint, bucket, env };
}
