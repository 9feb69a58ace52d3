// The output files are replaced one by one, so a killed run or a careless copy can leave those of two runs side by
// side. The manifest, which is written last, holds a fingerprint of the others, and readers compare them.
import { InputError } from "../../shared/errors.js";
import { contentId } from "../../shared/numerics/digest.js";
import type { Summary } from "../../shared/protocol/run.js";
import type { ByteSource } from "../../shared/storage/byte-source.js";
import { MANIFEST_FILE, RESULTS_FILE, SUMMARY_FILE } from "../../shared/storage/run/workspace.js";
import type { Store } from "../../shared/storage/stores/store.js";

/** Results of any size cost a few reads. Another recipe or another set of files shows in any of them. */
const SAMPLES = { count: 8, bytes: 1 << 16 };
/** The fingerprints stand at the top of the manifest, whose list of inputs may be very long. */
const MANIFEST_HEAD_BYTES = 512;

export type Fingerprints = Record<typeof RESULTS_FILE | typeof SUMMARY_FILE, string>;

export async function fingerprintsOf(store: Store, out: string, summary: Summary): Promise<Fingerprints> {
  const file = await store.open(`${out}/${RESULTS_FILE}`);
  const ofResults = await resultsFingerprint(file).finally(() => file.close());
  return { [RESULTS_FILE]: ofResults, [SUMMARY_FILE]: summaryFingerprint(summary) };
}

export async function resultsFingerprint(file: ByteSource): Promise<string> {
  const { count, bytes } = SAMPLES;
  if (file.size <= count * bytes) return contentId(await file.read(0, file.size));
  const startOf = (sample: number): number => Math.floor(((file.size - bytes) * sample) / (count - 1));
  const samples = await Promise.all(Array.from({ length: count }, (_, sample) => file.read(startOf(sample), bytes)));
  return contentId(Buffer.concat(samples));
}

/** Of what the rows decide, since a schedule adds to the summary afterwards. */
export function summaryFingerprint({ spectra, by_source, shared, study }: Summary): string {
  return contentId(JSON.stringify([spectra, by_source, shared, study]));
}

/** Results that stand alone pass, and so do those of a release that wrote no fingerprints. */
export async function refuseOtherRun(
  store: Store,
  out: string,
  name: keyof Fingerprints,
  fingerprint: () => string | Promise<string>,
): Promise<void> {
  const location = `${out}/${MANIFEST_FILE}`;
  const stat = await store.stat(location);
  if (!stat) return;
  const manifest = await store.open(location, location, undefined, stat);
  const head = new TextDecoder().decode(await manifest.read(0, MANIFEST_HEAD_BYTES).finally(() => manifest.close()));
  const [, recorded] = new RegExp(`"${name}": "([0-9a-f]{32})"`).exec(head) ?? [];
  if (recorded === undefined || recorded === (await fingerprint())) return;
  throw new InputError(
    `${out}/${name} is damaged, or is from another run than ${MANIFEST_FILE}. If no run is writing there, run it again.`,
  );
}
