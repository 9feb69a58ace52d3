export type Cell = string | number | null | undefined;

/** Text is only ever appended as text, so nothing that a user named can become markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = "",
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function section(id: string, title: string): HTMLElement {
  const made = element("section", "", element("h2", "", title));
  made.id = id;
  document.querySelector("main")?.append(made);
  return made;
}

export function shown(value: number | null | undefined, digits = 6): string {
  if (value === null || value === undefined || Number.isNaN(value)) return "–";
  if (Number.isInteger(value) && Math.abs(value) < 1e12) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e9 ? rounded.toExponential() : String(rounded);
}

export function counted(count: number): string {
  return count.toLocaleString("en-US");
}

export function withUnit(name: string, unit: string): string {
  return unit ? `${name} (${unit})` : name;
}

export function table(heading: string[], rows: Cell[][], onPick?: (position: number) => void): HTMLElement {
  const cell = (value: Cell): HTMLElement =>
    typeof value === "string" ? element("td", "", value) : element("td", "number", shown(value));
  const body = element("tbody");
  rows.forEach((cells, position) => {
    const line = body.appendChild(element("tr", onPick && "link", ...cells.map(cell)));
    if (!onPick) return;
    line.tabIndex = 0;
    line.onclick = () => onPick(position);
    line.onkeydown = ({ key }) => key === "Enter" && onPick(position);
  });
  const head = element("thead", "", element("tr", "", ...heading.map((name) => element("th", "", name))));
  return element("div", "scroll", element("table", "", head, body));
}
