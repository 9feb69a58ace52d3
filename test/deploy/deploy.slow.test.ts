import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { PROJECT, sandbox } from "../cli/sandbox.js";

const read = (name) => readFileSync(join(PROJECT, "deploy", name), "utf8");

test("every deployment starts a worker with flags that exist", () => {
  const { services } = parse(read("compose.yaml"), { merge: true });
  const commands = [
    ...[...read("Dockerfile").matchAll(/^CMD (.*)/gm)].map(([, list]) => JSON.parse(list)),
    ...["cpu", "gpu"].flatMap((pool) => [
      services[`${pool}-worker`].command,
      parse(read(`kubernetes/${pool}-pool.yaml`)).spec.template.spec.containers[0].args,
    ]),
  ];
  expect(commands.map(([verb]) => verb)).toEqual(Array(6).fill("worker"));
  const help = sandbox().fitmill("worker", "--help").stdout;
  for (const flag of commands.flat().filter((word) => word.startsWith("--"))) expect(help).toContain(`${flag} <`);
});

test("the pods ask for scratch space and use only variables that are set, and the GPU pool needs no spare GPU", () => {
  const { data } = parse(read("kubernetes/settings.yaml"));
  const [cpu, gpu] = ["cpu", "gpu"].map((pool) => parse(read(`kubernetes/${pool}-pool.yaml`)).spec);
  for (const { args, resources } of [cpu, gpu].map(({ template }) => template.spec.containers[0])) {
    expect(resources.requests).toHaveProperty("ephemeral-storage");
    expect(args[args.indexOf("--slots") + 1]).toBe(resources.requests.cpu);
    for (const [, name] of args.join().matchAll(/\$\((\w+)\)/g)) expect(data).toHaveProperty(name);
  }
  expect(gpu.strategy.type).toBe("Recreate");
});

test("the Slurm script hands srun one worker command, with each root whole", () => {
  const { folder } = sandbox({ srun: "#!/bin/sh\nprintf '%s\\n' \"$@\"\n" });
  execFileSync("chmod", ["+x", join(folder, "srun")]);
  const env = { PATH: `${folder}:${process.env.PATH}`, TEMPORAL_ADDRESS: "127.0.0.1:1", QUEUE: "raman" };
  const words = execFileSync("bash", [join(PROJECT, "deploy/workers.sbatch"), "cpu", "/my data", "s3://fits"], { env });
  expect(String(words).trim().split("\n")).toEqual([
    ...["--cpu-bind=none", "--no-kill", "--kill-on-bad-exit=0", "--wait=0"],
    "fitmill",
    "worker",
    "--pool",
    "cpu",
    "--queue",
    "raman",
    "--root",
    "/my data",
    "--root",
    "s3://fits",
  ]);
});
