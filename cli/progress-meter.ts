import type { Progress } from "../shared/protocol/run.js";
import { duration, grouped, rounded } from "./layout.js";

const STAGES: Record<Progress["stage"], { label: string; unit: string }> = {
  upload: { label: "Uploading", unit: "files" },
  plan: { label: "Finding files", unit: "files" },
  read: { label: "Reading", unit: "files" },
  share: { label: "Pass", unit: "spectra" },
  fit: { label: "Fitting", unit: "spectra" },
  aggregate: { label: "Writing", unit: "rows" },
};

export interface Reading {
  label: string;
  /** From 0 to 1; undefined while the total is not known. */
  share?: number;
  /** The counts, the rate and the time left. */
  detail: string;
}

/** Turns counts into words. The rate is the stage's average, less what an earlier run had done. */
export class ProgressMeter {
  private label?: string;
  private stageStart = 0;

  read({ stage, done, total, reused, pass }: Progress, nowSeconds: number): Reading {
    const { label: name, unit } = STAGES[stage];
    const label = pass ? `${name} ${pass}` : name;
    if (label !== this.label) [this.label, this.stageStart] = [label, nowSeconds];
    if (total === 0) return { label, detail: "" };
    const parts = [`${grouped(done)}/${grouped(total)} ${unit}`];
    const rate = (done - reused) / (nowSeconds - this.stageStart);
    if (rate > 0 && Number.isFinite(rate)) {
      parts.push(`${rate >= 100 ? grouped(rate) : rounded(rate, 2)}/s`, `${duration((total - done) / rate)} left`);
    }
    return { label, share: done / total, detail: parts.join("  ") };
  }
}
