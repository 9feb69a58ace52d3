import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mend } from "../../library/mend.js";
import { sandbox } from "../cli/sandbox.js";

const RECIPE = "\ufeffmodel:\r\n  p: {type: gaussian}  # Å\r\n";

function finished(changes: unknown[] | undefined, recipe: string | Uint8Array = RECIPE) {
  const diagnoses = changes?.map((change) => ({ kind: "misfit", message: "", change }));
  const { folder } = sandbox({
    "out/manifest.json": '{"generator": "fitmill"}',
    "out/summary.json": JSON.stringify({ diagnoses }),
    "r.yaml": recipe,
  });
  return { folder, out: join(folder, "out"), path: join(folder, "r.yaml") };
}

test("all changes are made together, and the file changes only if asked, through a link too", async () => {
  const { folder, out, path } = finished([{ "model.p.type": "lorentzian" }, null, { "fit.loss": "poisson" }]);
  const text = "\ufeffmodel:\r\n  p: {type: lorentzian}  # Å\r\nfit:\r\n  loss: poisson\r\n";
  expect(await mend(out, path)).toMatchObject({ text, isChanged: true });
  expect(readFileSync(path, "utf8")).toBe(RECIPE);
  const link = join(folder, "link.yaml");
  symlinkSync(path, link);
  await mend(out, link, { write: true });
  expect([readFileSync(path, "utf8"), lstatSync(link).isSymbolicLink()]).toEqual([text, true]);
  expect(readdirSync(folder).sort()).toEqual(["link.yaml", "out", "r.yaml"]);
  expect(await mend(out, path)).toMatchObject({ text, isChanged: false });
});

test.each([[undefined], [[]], [[null]]])("with the changes %j the recipe stays as it is", async (changes) => {
  const { out, path } = finished(changes);
  expect(await mend(out, path)).toMatchObject({ text: RECIPE, isChanged: false });
});

test.each([
  [{ "model.other.x0": 3 }, /r\.yaml, once changed:3:3: model\.other/],
  [{ "fit.loss": "none" }, /r\.yaml, once changed:4:3: fit\.loss/],
])("a recipe that %j would spoil is not written", async (change, message) => {
  const { out, path } = finished([change]);
  await expect(mend(out, path, { write: true })).rejects.toThrow(message);
  expect(readFileSync(path, "utf8")).toBe(RECIPE);
});

test("another encoding and a damaged summary are refused", async () => {
  const { out, path } = finished([{ "fit.seed": 1 }], Buffer.from(RECIPE.slice(1), "latin1"));
  await expect(mend(out, path)).rejects.toThrow(/not UTF-8/);
  writeFileSync(join(out, "summary.json"), "{");
  await expect(mend(out, path)).rejects.toThrow(/summary\.json is damaged/);
});
