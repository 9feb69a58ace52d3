import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import h5wasm from "h5wasm/node";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { createSteps } from "../../../../activities/activities.js";
import { findSources } from "../../../../activities/read/find-sources.js";
import { checkStore } from "../../../../library/store-check.js";
import { startS3 } from "../../../../scripts/services/s3.js";
import { loadCatalogue } from "../../../../shared/storage/run/catalogue.js";
import { fenced, LastLook, nextRun, takeOutput } from "../../../../shared/storage/run/fence.js";
import { ThreadMemory } from "../../../../shared/storage/run/thread-memory.js";
import { newRun, Workspace } from "../../../../shared/storage/run/workspace.js";
import { createStore } from "../../../../shared/storage/stores/any-store.js";
import { partBytes } from "../../../../shared/storage/stores/s3-upload.js";
import { checkSuitability } from "../../../../workers/suitability.js";
import { LINE, lineText, npy } from "../../../activities/fixtures.js";
import { temporaryFolder } from "../../../temporary-folder.js";
import { commits, type Fault, type Seen, startProxy } from "./s3-proxy.js";

let s3: Awaited<ReturnType<typeof startS3>>;
let proxy: Awaited<ReturnType<typeof startProxy>>;
const store = createStore();
const url = (key: string) => `s3://${s3.bucket}/${key}`;
const put = (key: string, content: string | Uint8Array) => store.put(url(key), Buffer.from(content));
const text = async (key: string, from = store) => new TextDecoder().decode(await from.get(url(key)));
const DENIED = { status: 403, code: "AccessDenied" };

beforeAll(async () => {
  s3 = await startS3();
  proxy = await startProxy(s3.endpoint);
});
beforeEach(() => {
  vi.unstubAllEnvs();
  for (const [name, value] of Object.entries({ ...s3.env, ...proxy.env })) vi.stubEnv(name, value);
  proxy.reset();
});
afterAll(async () => {
  proxy?.close();
  await s3?.dispose();
});

/** A store whose pauses take no time but move its clock on. */
function onFastClock(onPause = (_now: number) => {}) {
  const [pauses, notices] = [[] as number[], new Set<string>()];
  const now = () => pauses.reduce((sum, pause) => sum + pause, 0);
  const sleep = async (pause: number) => {
    pauses.push(pause);
    onPause(now());
  };
  return {
    now,
    pauses,
    notices,
    store: createStore({ clock: { now, sleep }, onWait: (notice) => notices.add(notice) }),
  };
}

describe("passing faults", () => {
  test.for<[string, Fault]>([
    ["SlowDown", { status: 503, code: "SlowDown" }],
    ["ThrottlingException", { status: 400, code: "ThrottlingException" }],
    ["ExpiredToken", { status: 400, code: "ExpiredToken" }],
    ["aborted", "cut"],
    ["socket hang up", "drop"],
  ])("a minute of %s is sat out by every kind of request", async ([cause, fault]) => {
    await put("minute/a", "before");
    const waiting = onFastClock();
    const afterAMinute = <Result>(request: () => Promise<Result>) => {
      const end = waiting.now() + 60_000;
      proxy.decide = () => (waiting.now() < end ? fault : undefined);
      return request();
    };
    await afterAMinute(() => waiting.store.put(url("minute/a"), Buffer.from(cause)));
    expect(await afterAMinute(() => text("minute/a", waiting.store))).toBe(cause);
    expect(await afterAMinute(() => waiting.store.find("/", url("minute/a")))).toMatchObject([
      { stat: { size: cause.length } },
    ]);
    expect(waiting.notices).toContain(`Waiting for the store: s3://fitmill (${cause}).`);
    expect(new Set(waiting.pauses).size).toBe(waiting.pauses.length);
    expect(Math.max(...waiting.pauses)).toBeLessThan(8000);
  });

  test("an outage is given up after a quarter of an hour", async () => {
    const waiting = onFastClock();
    proxy.decide = () => ({ status: 500, code: "InternalError" });
    await expect(text("any", waiting.store)).rejects.toMatchObject({ name: "StoreUnavailable" });
    expect(Math.floor(waiting.now() / 60_000)).toBe(15);
  });

  test("an expired token in the environment is not waited for", async () => {
    await put("token", "content");
    vi.stubEnv("AWS_SESSION_TOKEN", "made-up");
    proxy.decide = () => ({ status: 400, code: "ExpiredToken" });
    const waiting = onFastClock();
    await expect(text("token", waiting.store)).rejects.toThrow("could not be renewed (ExpiredToken)");
    expect(waiting.pauses).toEqual([]);
  });

  test("an upload in parts goes on when the answer to each of its requests is lost once", async () => {
    const cut = new Set<string>();
    proxy.decide = ({ method, url }) => (cut.size < cut.add(method + url).size ? "cut" : undefined);
    await store.put(url("parts"), Buffer.from("whole"), async () => {});
    expect(await text("parts")).toBe("whole");
  });

  test("credentials that have worked are waited for, and those that never have are refused", async () => {
    const file = join(temporaryFolder(), "credentials");
    const write = (secret: string) =>
      writeFileSync(file, `[default]\naws_access_key_id=fitmill\naws_secret_access_key=${secret}\n`);
    await put("keyed", "content");
    writeFileSync(file, "");
    for (const name of ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"]) vi.stubEnv(name, "");
    vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", file);
    await expect(text("keyed", onFastClock().store)).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringMatching(/no AWS credentials/),
    });

    write(s3.env.AWS_SECRET_ACCESS_KEY);
    expect(await text("keyed", onFastClock().store)).toBe("content");
    // The token expires, and the job that renews the file takes a minute.
    writeFileSync(file, "");
    const waiting = onFastClock((now) => now > 60_000 && write(s3.env.AWS_SECRET_ACCESS_KEY));
    proxy.decide = () => (waiting.now() === 0 ? { status: 400, code: "ExpiredToken" } : undefined);
    expect([await text("keyed", waiting.store), waiting.now() > 60_000]).toEqual(["content", true]);
  });
});

describe("a write that is on its way when a later run takes the output", () => {
  const isListingUploads = ({ method, url }: Seen) => method === "GET" && url.includes("uploads");
  const isConditional = ({ headers }: Seen) => "if-match" in headers || "if-none-match" in headers;

  test.for<[string, (seen: Seen) => Fault]>([
    ["may not list uploads", (seen) => (isListingUploads(seen) ? DENIED : undefined)],
    [
      "has no conditional writes",
      (seen) => (isConditional(seen) ? { status: 501, code: "NotImplemented" } : undefined),
    ],
  ])("replaces nothing on a server that %s", async ([out, decide]) => {
    const results = `${out.slice(0, 3)}/results.parquet`;
    const begin = async () => {
      const run = await nextRun(store, url(out.slice(0, 3)));
      await takeOutput(store, run);
      return (content: string) => fenced(store, run, new LastLook()).put(url(results), Buffer.from(content));
    };
    proxy.decide = decide;
    for (const turn of ["first", "second"]) {
      const held = proxy.hold((seen) => commits(results)(seen) && !decide(seen));
      const late = expect((await begin())("late")).rejects.toThrow("A later run has taken over");
      const { release } = await held;
      await (await begin())(turn);
      await release();
      await late;
      expect(await text(results)).toBe(turn);
    }
  });
});

test("a worker that comes to a run whose request a later run has swept away says so", async () => {
  const older = await nextRun(store, url("swept"));
  await takeOutput(store, newRun(older.out, older.id));
  const context = { store, scratchFolder: temporaryFolder(), checkpoint() {}, memory: new ThreadMemory() };
  await expect(checkSuitability(context, { input: [older], roots: [older.out] })).rejects.toThrow("A later run");
});

describe("inputs", () => {
  /** Plans and reads in one task. `between` comes after the plan. */
  async function read(path: string, options = {}, between = async () => {}) {
    const workspace = new Workspace(store, newRun(temporaryFolder()));
    const inputs = [{ path: url(path), baseDir: "/", ...options }];
    await workspace.putSpec({ recipe: LINE, inputs, device: "js", parallelism: 1 });
    const steps = createSteps({ store, scratchFolder: temporaryFolder(), checkpoint() {}, memory: new ThreadMemory() });
    await steps.plan(workspace.run);
    await between();
    proxy.seen = [];
    await steps.readSources(workspace.run, 0);
    return [...(await loadCatalogue(workspace)).values()].map(({ reading }) => reading);
  }
  const sha256 = (content: string | Uint8Array) => createHash("sha256").update(content).digest("hex");

  test("a small one costs one GET, several at a time, and their axis is fetched once", async () => {
    for (let file = 0; file < 20; file++)
      await put(
        `small/${file}.npy`,
        npy(2, 8, (row, point) => file + row * point),
      );
    await put(
      "axis.npy",
      npy(1, 8, (_, point) => point),
    );
    const readings = await read("small", { x: url("axis.npy") }, async () => {
      // The first file comes only once another has been asked for, so reading them one by one would never end.
      const held = ["small/0.npy", "small/7.npy"].map((key) => proxy.hold(({ url }) => url.includes(key)));
      Promise.all(held).then((both) => both.map(({ release }) => release()));
    });
    const requests = proxy.seen.map(({ method, url }) => `${method} ${url.split("?")[0].replace(/\d+/, "N")}`);
    expect(readings).toHaveLength(20);
    expect(requests.sort()).toEqual([
      "GET /fitmill/axis.npy",
      ...new Array(20).fill("GET /fitmill/small/N.npy"),
      "HEAD /fitmill/axis.npy",
    ]);
  });

  test("one that changes after it was listed is read as it is then", async () => {
    await put("changing/a.txt", lineText(1));
    const [reading] = await read("changing", {}, () => put("changing/a.txt", lineText(2)));
    expect(reading.sha256).toBe(sha256(lineText(2)));
  });

  test("a large HDF5 file is downloaded once, and is not blamed for a fault of the scratch folder", async () => {
    await h5wasm.ready;
    const path = join(temporaryFolder(), "scan.h5");
    const file = new h5wasm.File(path, "w");
    file.create_dataset({ name: "counts", data: Float64Array.from({ length: 24 }, (_, at) => at), shape: [3, 8] });
    file.create_dataset({ name: "frames", data: new Uint8Array(33 << 20) });
    file.close();
    const content = readFileSync(path);
    await put("scan.h5", content);
    const [reading] = await read("scan.h5", { y: "counts" });
    expect(reading).toMatchObject({ sha256: sha256(content), segments: [{ count: 3 }] });
    expect(proxy.seen.reduce((bytes, seen) => bytes + seen.bytes, 0) / content.length).toBeCloseTo(1, 2);

    const loseScratch = async () => void vi.stubEnv("TMPDIR", join(path, "absent"));
    await expect(read("scan.h5", { y: "counts" }, loseScratch)).rejects.toThrow(
      /Cannot copy .* Set TMPDIR to a folder with 35 MB free/,
    );
  });

  test("a missing bucket is named once", async () => {
    const [{ error }] = await findSources(store, [{ path: "s3://nobucket/maps", baseDir: "/" }], () => {});
    expect(error).toBe("s3://nobucket/maps: there is no such bucket.");
    await expect(store.get("s3://nobucket/out/inner")).rejects.toThrow(/^s3:\/\/nobucket: there is no such bucket/);
  });
});

describe("other servers' rules", () => {
  test("a bucket with Object Lock gets its checksums", async () => {
    const message =
      "Content-MD5 OR x-amz-checksum- HTTP header is required for Put Object requests with Object Lock parameters";
    proxy.decide = ({ method, headers }) =>
      method === "PUT" && !headers["content-md5"] ? { status: 400, code: "InvalidRequest", message } : undefined;
    await put("locked/whole", "one");
    await store.put(url("locked/parts"), Buffer.from("two"), async () => {});
    expect([await text("locked/whole"), await text("locked/parts")]).toEqual(["one", "two"]);
  });

  test("the profile gives the region and the server, which is addressed by path", async () => {
    const file = join(temporaryFolder(), "config");
    // By a name, since the SDK addresses a server by path anyway if it is given by its number.
    const endpoint = proxy.address.replace("127.0.0.1", "localhost");
    writeFileSync(file, `[default]\nregion=eu-north-1\nendpoint_url=${endpoint}\n`);
    for (const name of ["AWS_REGION", "AWS_DEFAULT_REGION", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"])
      vi.stubEnv(name, "");
    vi.stubEnv("AWS_CONFIG_FILE", file);
    await put("profiled", "content");
    expect(proxy.seen).toMatchObject([
      {
        url: expect.stringMatching(/^\/fitmill\/profiled/),
        headers: { authorization: expect.stringContaining("/eu-north-1/s3/") },
      },
    ]);
  });

  test("10,000 parts hold a tebibyte", () => {
    expect(
      Array.from({ length: 10_000 }, (_, part) => partBytes(part)).reduce((sum, bytes) => sum + bytes),
    ).toBeGreaterThan(2 ** 40);
  });
});

describe("doctor", () => {
  test.for<[string, (seen: Seen) => boolean]>([
    ["s3:PutObject", ({ method }) => method === "PUT"],
    ["s3:GetObject", ({ url }) => url.includes("GetObject")],
    ["s3:ListBucket", ({ url }) => url.includes("list-type") || url.includes("-missing")],
    ["s3:AbortMultipartUpload", ({ method, url }) => method === "DELETE" && url.includes("uploadId")],
    ["s3:DeleteObject", ({ method, url }) => method === "DELETE" && !url.includes("uploadId")],
  ])("names %s when the policy lacks it", async ([action, isDenied]) => {
    proxy.decide = (seen) => (isDenied(seen) ? DENIED : undefined);
    expect(await checkStore(url("denied"))).toMatchObject({ state: "fault", advice: expect.stringContaining(action) });
  });

  test("passes a sound bucket and leaves nothing in it", async () => {
    expect(await checkStore(url("sound"))).toMatchObject({ state: "ok", advice: undefined });
    expect(await store.find("/", url("sound"))).toEqual([]);
    proxy.decide = ({ method, url }) => (method === "GET" && url.includes("uploads") ? DENIED : undefined);
    expect(await checkStore(url("sound"))).toMatchObject({
      state: "ok",
      advice: expect.stringContaining("s3:ListBucketMultipartUploads"),
    });
  });
});
