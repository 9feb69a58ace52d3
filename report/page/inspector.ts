import type { FitPicture } from "../content.js";
import { element } from "./elements.js";
import { drawFit, valuesTable } from "./fit-plot.js";
import { askForFit, IS_LIVE } from "./live.js";
import { clear } from "./plots.js";

/** The pane at the side, which shows the spectrum that was last clicked. */
export class Inspector {
  private readonly pane = element("aside");
  private readonly body = element("div");
  private readonly held: Map<number, FitPicture>;
  private wanted = -1;

  constructor(pictures: FitPicture[]) {
    this.held = new Map(pictures.map((picture) => [picture.row, picture]));
    const close = element("button", "", "Close");
    close.onclick = () => this.setOpen(false);
    this.pane.id = "inspector";
    this.pane.hidden = true;
    this.pane.append(close, this.body);
    document.body.append(this.pane);
  }

  async show(row: number): Promise<void> {
    this.wanted = row;
    let found: FitPicture | string =
      this.held.get(row) ?? `This file holds only a few spectra. For row ${row} and any other, run: fitmill view OUT`;
    if (IS_LIVE) found = await askForFit(row).catch((error: Error) => error.message);
    if (this.wanted !== row) return;
    clear(this.body);
    this.setOpen(true);
    if (typeof found === "string") return this.body.append(element("p", "hint", found));
    drawFit(this.body, found, "tall");
    this.body.append(valuesTable(found));
  }

  private setOpen(isOpen: boolean): void {
    if (this.pane.hidden !== isOpen) return;
    this.pane.hidden = !isOpen;
    window.dispatchEvent(new Event("resize"));
  }
}
