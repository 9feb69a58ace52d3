import { isClockSkewCorrectedError, isThrottlingError } from "@smithy/core/retry";
import { InputError, messageOf, StoreUnavailable } from "../../errors.js";

/**
 * `refusal` is the user's to put right. `passing` is overload, a cut connection or the server's own fault.
 * `unreachable` and `credentials` may be either: a wrong setting, or an outage.
 */
export type FaultKind = "refusal" | "passing" | "unreachable" | "credentials";

const PASSING = /^(RequestTimeout|BadDigest|XAmzContentSHA256Mismatch|IncompleteBody|OperationAborted)$/;
const OF_CREDENTIALS = /^((Credentials|Token)ProviderError|ExpiredToken(Exception)?|TokenRefreshRequired)$/;
const UNREACHABLE = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|EPROTO|HPE_)|CERT|SSL|TLS|SIGNATURE/;

type SdkError = Parameters<typeof isThrottlingError>[0];

export function statusOf(error: unknown): number | undefined {
  return (error as SdkError).$metadata?.httpStatusCode;
}

export function isMissingKey(error: unknown): boolean {
  return statusOf(error) === 404 && (error as Error).name !== "NoSuchBucket";
}

export function kindOf(error: unknown): FaultKind {
  const { name, code = "" } = error as NodeJS.ErrnoException;
  const status = statusOf(error) ?? 0;
  if (OF_CREDENTIALS.test(name)) return "credentials";
  if (isThrottlingError(error as SdkError) || isClockSkewCorrectedError(error as SdkError) || PASSING.test(name))
    return "passing";
  if (settingFault(error) || status === 501 || (status >= 300 && status < 500 && status !== 408 && status !== 409))
    return "refusal";
  return UNREACHABLE.test(code) || /establish a connection/.test(messageOf(error)) ? "unreachable" : "passing";
}

function settingFault(error: unknown): string | undefined {
  if (messageOf(error) === "Region is missing") return "there is no AWS region; set AWS_REGION";
  if ((error as NodeJS.ErrnoException).code === "ERR_INVALID_URL") return "AWS_ENDPOINT_URL is not a URL";
  // The SDK could not form a request from its settings.
  return /^Region not accepted|^The services section/.test(messageOf(error)) ||
    (error as Error).name === "EndpointError"
    ? messageOf(error).replace(/\.$/, "")
    : undefined;
}

/** In a few words that are the same for each request that meets the fault. */
export function causeInBrief(error: unknown): string {
  const { name, code } = error as NodeJS.ErrnoException;
  const status = statusOf(error) ?? 0;
  if (status >= 400) return /^(Unknown|\d|Error$)/.test(name) ? `status ${status}` : name;
  return kindOf(error) === "credentials" ? "no credentials could be had" : messageOf(error) || code || name;
}

/** The error for a request that is given up. `cause` is the SDK's own. */
export function explainS3Fault(location: string, cause: unknown, hasWorked: boolean): Error {
  const { name } = cause as Error;
  const status = statusOf(cause) ?? 0;
  const refuse = (why: string, place = location): Error => new InputError(`${place}: ${why}.`, { cause });
  const kind = kindOf(cause);
  if (kind === "credentials" && !hasWorked) {
    return refuse(
      status > 0
        ? "the AWS credentials have expired; renew them"
        : "there are no AWS credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
    );
  }
  if (kind === "credentials")
    return new StoreUnavailable(`${location}: the AWS credentials could not be renewed (${causeInBrief(cause)}).`, {
      cause,
    });
  if (kind !== "refusal")
    return new StoreUnavailable(`${location}: S3 is not answering (${causeInBrief(cause)}).`, { cause });
  if (name === "NoSuchBucket") return refuse("there is no such bucket", location.split("/", 3).join("/"));
  if (status === 412) return Object.assign(refuse("it changed while it was read"), { code: "ESTALE" });
  if (status === 401 || status === 403)
    return refuse(`access is denied (${causeInBrief(cause)}); check the AWS credentials and the bucket's policy`);
  return refuse(settingFault(cause) ?? `S3 refused the request (${name}: ${messageOf(cause)})`);
}
