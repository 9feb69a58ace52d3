import { chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { BROWSER } from "../machine.js";

export const hasBrowser = BROWSER !== undefined;

/** One browser for a suite. The function opens a page, waits for its plots, and records what it complains of and asks for. */
export function useBrowser() {
  let browser: Awaited<ReturnType<typeof chromium.launch>>;
  beforeAll(async () => {
    // No name resolves, so the browser itself reaches nothing but loopback.
    browser = await chromium.launch({
      executablePath: BROWSER,
      args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    });
  });
  afterAll(() => browser.close());
  return async (url: string) => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
    onTestFinished(() => page.close());
    const errors: string[] = [];
    const requests: string[] = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("request", (request) => /^(data|blob):/.test(request.url()) || requests.push(request.url()));
    await page.goto(url);
    await drawn(page);
    return { page, errors, requests };
  };
}

export function drawn(page: Page) {
  return page.waitForFunction(() => {
    const plots = [...document.querySelectorAll(".plot")];
    return plots.length > 0 && plots.every((plot) => plot.querySelector(".main-svg"));
  });
}

/** With the mouse, at the data's coordinates in the first plot of a section. */
export async function clickAt(page: Page, section: string, x: number, y: number) {
  const plot = page.locator(`${section} .plot`).first();
  await plot.scrollIntoViewIfNeeded();
  const [left, top] = await plot.evaluate(
    (area, at) => {
      const { xaxis, yaxis } = area._fullLayout;
      const box = area.getBoundingClientRect();
      return [box.left + xaxis._offset + xaxis.l2p(at.x), box.top + yaxis._offset + yaxis.l2p(at.y)];
    },
    { x, y },
  );
  await page.mouse.move(left, top);
  await plot.locator(".hovertext").waitFor();
  await page.mouse.click(left, top);
}
