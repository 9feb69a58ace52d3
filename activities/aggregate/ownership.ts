import { REPORT_OPENING } from "../../report/html.js";
import { InputError } from "../../shared/errors.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { MANIFEST_FILE, REPORT_FILE, RESULTS_FILE, SUMMARY_FILE } from "../../shared/storage/run/workspace.js";
import type { Store } from "../../shared/storage/stores/store.js";
import { isOurParquet } from "../../shared/storage/tables/parquet-stream.js";
import { describeFault } from "../read/source-file.js";

/** Refuses an output folder in which we would overwrite a file that we did not write. */
export async function refuseForeignOutputs(store: Store, out: string): Promise<void> {
  const judges = {
    [RESULTS_FILE]: isOurParquet,
    [SUMMARY_FILE]: isOurJson,
    [MANIFEST_FILE]: isOurJson,
    [REPORT_FILE]: isOurReport,
  };
  for (const [name, isOurs] of Object.entries(judges)) {
    const location = `${out}/${name}`;
    if (!(await store.stat(location))) continue;
    const file = await store.open(location).catch((error) => void describeFault(location, error));
    if (file && (await isOurs(file).finally(() => file.close()))) continue;
    throw new InputError(
      `${location} is not as fitmill writes it, so it will not be overwritten. Move it away or choose another --out.`,
    );
  }
}

async function isOurReport(file: ByteSource): Promise<boolean> {
  return new TextDecoder().decode(await file.read(0, 64)).startsWith(REPORT_OPENING);
}

async function isOurJson(file: ByteSource): Promise<boolean> {
  return /^\{\s*"generator":\s*"fitmill"/.test(new TextDecoder().decode(await file.read(0, 64)));
}
