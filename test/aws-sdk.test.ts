import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const lock = JSON.parse(readFileSync(new URL("../package-lock.json", import.meta.url), "utf8"));
const order = (range: string) => {
  const [, major, minor = 0] = /^>=\s*(\d+)(?:\.(\d+))?[.\d]*$/.exec(range);
  return 1000 * Number(major) + Number(minor);
};

test("the tarball carries the whole AWS SDK, at versions that run on our oldest Node.js", () => {
  const sdk = Object.keys(lock.packages).filter((path) => /@(aws|aws-sdk|smithy)\//.test(path));
  const unfit = sdk.filter((path) => {
    const { inBundle, engines } = lock.packages[path];
    return !inBundle || order(engines.node) > order(lock.packages[""].engines.node);
  });
  expect([sdk.includes("node_modules/@aws-sdk/client-s3"), unfit]).toEqual([true, []]);
});
