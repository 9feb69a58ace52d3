export interface Finding {
  subject: string;
  /** `absent` is what is optional and not there or not asked about; `fault` is what should work and does not. */
  state: "ok" | "absent" | "fault";
  detail: string;
  /** What to do about it. */
  advice?: string;
}
