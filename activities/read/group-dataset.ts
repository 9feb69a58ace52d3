import { joinBatches } from "../../engine/joint/group-batch.js";
import type { Dataset } from "../../formats/reader.js";
import { ReadError } from "../../shared/errors.js";
import { type SpectrumBatch, sliceBatch } from "../../shared/spectra.js";
import type { Member } from "../../shared/storage/run/catalogue.js";

const GROUP_VALUES = 1 << 20;
const MISPLACED = "Spectra are paired by their order, and their map coordinates differ. The results have the first's.";

/** Hands out a member's spectra in runs of any length. */
class Cursor {
  /** What is left of the batch in hand; undefined at the file's end. */
  waiting?: SpectrumBatch;
  /** Whether its only spectrum goes into every group. */
  repeats = false;
  private readonly batches: AsyncIterator<SpectrumBatch>;
  /** The batch after `waiting`, if it had to be read to tell whether there is one. */
  private ahead?: SpectrumBatch;
  private isExhausted = false;

  constructor(
    readonly member: Member,
    dataset: Dataset,
  ) {
    this.batches = dataset.batches()[Symbol.asyncIterator]();
  }

  async open(): Promise<void> {
    const { name, index, partners, options } = this.member;
    await this.fetch();
    let passed = 0;
    while (this.waiting && passed < (index ?? 0)) passed += (await this.take((index ?? 0) - passed)).count;
    if (!this.waiting) {
      const problem = passed === 0 ? "it holds no spectra" : `it has no index ${index}; the last is ${passed - 1}`;
      throw new ReadError(name, undefined, problem);
    }
    const { waiting } = this;
    const following = index === undefined && waiting.count === 1 ? await this.next() : undefined;
    const isSingle = index !== undefined || (waiting.count === 1 && !following);
    if (!isSingle && (partners ?? 1) > 1) {
      const problem = `it is the only file of ${options.member_of}, beside ${partners} of another data set, so it must give one spectrum; choose it with index`;
      throw new ReadError(name, undefined, problem);
    }
    this.repeats = isSingle && partners !== undefined;
    this.waiting = isSingle ? sliceBatch(waiting, 0, 1) : waiting;
    this.ahead = following;
    this.isExhausted = isSingle;
  }

  /** Up to `count` of the waiting spectra. */
  async take(count: number): Promise<SpectrumBatch> {
    const waiting = this.waiting as SpectrumBatch;
    if (this.repeats) return waiting;
    if (count >= waiting.count) await this.fetch();
    else this.waiting = sliceBatch(waiting, count, waiting.count);
    return sliceBatch(waiting, 0, Math.min(count, waiting.count));
  }

  async close(): Promise<void> {
    await this.batches.return?.();
  }

  private async fetch(): Promise<void> {
    this.waiting = this.ahead ?? (this.isExhausted ? undefined : await this.next());
    this.ahead = undefined;
  }

  private async next(): Promise<SpectrumBatch | undefined> {
    for (;;) {
      const { done, value } = await this.batches.next();
      if (done || value.count > 0) return done ? undefined : value;
    }
  }
}

/** The members' files as one, whose n-th spectrum is the group of their n-th spectra. */
export function groupDataset(name: string, members: readonly Member[], files: readonly Dataset[]): Dataset {
  const ofEach = (list: (file: Dataset) => string[] | undefined): string[] =>
    files.flatMap((file, at) => (list(file) ?? []).map((text) => `${members[at].options.member_of}: ${text}`));
  const warnings = ofEach((file) => file.warnings);
  const units = new Set(files.map(({ xUnit }) => xUnit).filter((unit) => unit !== null));

  async function* groups(cursors: Cursor[]): AsyncIterable<SpectrumBatch> {
    for (const cursor of cursors) await cursor.open();
    const paired = cursors.filter(({ repeats }) => !repeats);
    let done = 0;
    do {
      const ended = paired.find(({ waiting }) => !waiting);
      if (ended) {
        const longer = paired.find(({ waiting }) => waiting)?.member.name;
        const problem = `spectra are paired in order, but ${ended.member.name} has ${done} and ${longer} has more`;
        throw new ReadError(name, undefined, problem);
      }
      const points = cursors.reduce((sum, { waiting }) => sum + (waiting?.points ?? 0), 0);
      const most = paired.length > 0 ? Math.ceil(GROUP_VALUES / Math.max(1, points)) : 1;
      const count = Math.min(most, ...paired.map(({ waiting }) => waiting?.count ?? 0));
      const batches: SpectrumBatch[] = [];
      for (const cursor of cursors) batches.push(await cursor.take(count));
      const misplaced = liesElsewhere(batches.filter((_, at) => !cursors[at].repeats));
      if (misplaced && !warnings.includes(MISPLACED)) warnings.push(MISPLACED);
      yield joinBatches(batches, count);
      done += count;
    } while (paired.some(({ waiting }) => waiting));
  }

  return {
    format: [...new Set(files.map(({ format }) => format))].join(" + "),
    xUnit: units.size === 1 ? [...units][0] : null,
    mapShape: files.find(({ mapShape }, at) => mapShape && members[at].index === undefined)?.mapShape,
    notes: ofEach((file) => file.notes),
    warnings,
    async *batches() {
      const cursors = members.map((member, at) => new Cursor(member, files[at]));
      try {
        yield* groups(cursors);
      } finally {
        for (const cursor of cursors) await cursor.close();
      }
    },
  };
}

function liesElsewhere(batches: readonly SpectrumBatch[]): boolean {
  return ["map_x", "map_y"].some((name) => {
    const [first, ...others] = batches.map(({ variables }) => variables[name]).filter(Boolean);
    return others.some((other) => other.some((value, row) => Math.abs(value - first[row]) > 1e-6 * Math.abs(value)));
  });
}
