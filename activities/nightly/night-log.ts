// nights.json, and its copies in the summary and the report.
import { withNights } from "../../report/html.js";
import { InputError } from "../../shared/errors.js";
import type { Night } from "../../shared/protocol/nights.js";
import { NIGHTS_FILE, REPORT_FILE, type StepContext, SUMMARY_FILE } from "../../shared/storage/run/workspace.js";
import type { Store } from "../../shared/storage/stores/store.js";

interface NightsFile {
  generator: "fitmill";
  format_version: 1;
  nights: Night[];
}

export async function loadNights(store: Store, out: string): Promise<Night[]> {
  const location = `${out}/${NIGHTS_FILE}`;
  const bytes = await store.get(location);
  if (!bytes) return [];
  let file: Partial<NightsFile> | undefined;
  try {
    file = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    // Refused below.
  }
  if (file?.generator === "fitmill" && file.format_version === 1 && file.nights) return file.nights;
  throw new InputError(
    `${location} is not as this version of fitmill writes it, so it will not be overwritten. Move it away.`,
  );
}

function asJson(content: object): string {
  return `${JSON.stringify(content, null, 2)}\n`;
}

export function saveNights({ store, checkpoint }: StepContext, out: string, nights: Night[]): Promise<void> {
  const file: NightsFile = { generator: "fitmill", format_version: 1, nights };
  checkpoint();
  return store.put(`${out}/${NIGHTS_FILE}`, Buffer.from(asJson(file)));
}

export async function showNights({ store, checkpoint }: StepContext, out: string, nights: Night[]): Promise<void> {
  const edit = async (name: string, change: (text: string) => string): Promise<void> => {
    const stored = await store.get(`${out}/${name}`);
    checkpoint();
    if (stored) await store.put(`${out}/${name}`, Buffer.from(change(new TextDecoder().decode(stored))));
  };
  await edit(SUMMARY_FILE, (summary) => asJson({ ...JSON.parse(summary), night: nights.at(-1) }));
  await edit(REPORT_FILE, (report) => withNights(report, nights));
}
