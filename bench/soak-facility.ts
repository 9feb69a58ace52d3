// An instrument's folder, and what a schedule on it ought to hold. It is worked out without any of a night's own code.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Random } from "../shared/numerics/random.js";
import type { Night } from "../shared/protocol/nights.js";
import type { Store } from "../shared/storage/stores/store.js";

const POINTS = 32;

interface DataFile {
  content: string;
  rows: number;
  state: "present" | "archived" | "corrupted";
}

/** What tonight's record has to say. Unreadable files are asked of `Facility` itself, since they last. */
export interface Planted {
  fresh: Set<string>;
  moved: NonNullable<Night["moved"]>;
  dropped: { source: string; rows: number }[];
}

export class Facility {
  private readonly files = new Map<string, DataFile>();
  /** Each file meets one event a night, so that the events need no order. */
  private readonly touched = new Set<string>();
  private planted: Planted = { fresh: new Set(), moved: [], dropped: [] };
  private serial = 0;

  constructor(
    private readonly store: Store,
    readonly folder: string,
    private readonly random: Random,
  ) {}

  async add(): Promise<string> {
    const name = this.newName("");
    await this.measure(name);
    return `add ${name}`;
  }

  /** This also mends a corrupted file. */
  change(): Promise<string | undefined> {
    return this.withOne("change", ["present", "corrupted"], (name) => this.measure(name));
  }

  rename(): Promise<string | undefined> {
    return this.withOne("rename", ["present"], async (name, file) => {
      const to = this.random.uniform(0, 1) < 0.5 ? this.newName("") : this.newName("done/");
      await this.write(to, file);
      await this.store.delete(this.locate(name));
      this.files.delete(name);
      this.planted.moved.push({ from: this.locate(name), to: this.locate(to) });
    });
  }

  archive(): Promise<string | undefined> {
    return this.withOne("archive", ["present"], async (name, file) => {
      await this.store.delete(this.locate(name));
      file.state = "archived";
    });
  }

  corrupt(): Promise<string | undefined> {
    return this.withOne("corrupt", ["present"], async (name, { rows }) => {
      await this.write(name, { content: `junk ${this.serial++}`, rows: 0, state: "corrupted" });
      this.planted.dropped.push({ source: this.locate(name), rows });
    });
  }

  /** `ask` tells the schedule. */
  drop(ask: (location: string) => Promise<unknown>): Promise<string | undefined> {
    return this.withOne("drop", ["archived"], async (name) => {
      await ask(this.locate(name));
      this.forget(name);
    });
  }

  /** For a night on which no archived file can be fitted again. */
  loseArchive(): void {
    for (const name of this.inState("archived")) this.forget(name);
  }

  unreadable(): string[] {
    return this.inState("corrupted").map((name) => this.locate(name));
  }

  /** What was planted since the last call. */
  endDay(): Planted {
    const { planted } = this;
    this.planted = { fresh: new Set(), moved: [], dropped: [] };
    this.touched.clear();
    return planted;
  }

  /** Fills a local folder with the files that should have rows. */
  mirror(folder: string): void {
    rmSync(folder, { recursive: true, force: true });
    for (const [name, { content, state }] of this.files) {
      if (state === "corrupted") continue;
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
  }

  private locate(name: string): string {
    return `${this.folder}/${name}`;
  }

  private newName(subfolder: string): string {
    return `${subfolder}scan${++this.serial}.txt`;
  }

  private inState(...states: DataFile["state"][]): string[] {
    return [...this.files].flatMap(([name, { state }]) => (states.includes(state) ? name : []));
  }

  private forget(name: string): void {
    this.planted.dropped.push({ source: this.locate(name), rows: this.files.get(name)?.rows ?? 0 });
    this.files.delete(name);
  }

  private async withOne(
    verb: string,
    states: DataFile["state"][],
    act: (name: string, file: DataFile) => Promise<void>,
  ): Promise<string | undefined> {
    const names = this.inState(...states).filter((name) => !this.touched.has(name));
    const name = names[Math.floor(this.random.uniform(0, names.length))];
    if (name === undefined) return undefined;
    this.touched.add(name);
    await act(name, this.files.get(name) as DataFile);
    return `${verb} ${name}`;
  }

  /** A line scan as a LabSpec text map: one noisy peak at each of a few places. */
  private measure(name: string): Promise<void> {
    const { random } = this;
    const rows = Math.floor(random.uniform(2, 6));
    const x = Array.from({ length: POINTS }, (_, point) => point);
    const spectra = Array.from({ length: rows }, (_, row) => {
      const [height, centre] = [random.uniform(80, 120), random.uniform(14, 17)];
      const y = x.map((at) => 10 + height * Math.exp(-(((at - centre) / 3) ** 2)) + random.normal());
      return [0, row, ...y.map((value) => value.toFixed(3))].join("\t");
    });
    this.planted.fresh.add(name);
    return this.write(name, { content: `\t\t${x.join("\t")}\n${spectra.join("\n")}\n`, rows, state: "present" });
  }

  private write(name: string, file: DataFile): Promise<void> {
    this.files.set(name, file);
    this.touched.add(name);
    return this.store.put(this.locate(name), Buffer.from(file.content));
  }
}
