import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import type { AxeResults } from "axe-core";
import puppeteer, { type Browser, type LaunchOptions, type Page } from "puppeteer-core";
import { type Site, serve } from "./http.js";
import { until } from "./process.js";

function findBrowser(setting: string, names: string[]): string {
  const onPath = (process.env.PATH ?? "").split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const found = process.env[setting] ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error(`None of ${names.join(", ")} is on PATH: install one, or set ${setting}`);
  return found;
}

export const chromiumPath = (): string =>
  findBrowser("OUTPASS_CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]);

/** Browsers call their vendors even with background networking off, so their proxy is one that forwards nothing. */
async function launchOnLoopback(options: (deadEnd: Site) => LaunchOptions): Promise<Browser> {
  const deadEnd = await serve((_request, response) => response.writeHead(502).end());
  try {
    const browser = await puppeteer.launch({ timeout: 90_000, ...options(deadEnd) });
    browser.once("disconnected", () => void deadEnd.stop());
    return browser;
  } catch (error) {
    await deadEnd.stop();
    throw error;
  }
}

/** Chromium that reaches only localhost, its subdomains and 127.0.0.1. */
export function launchChromium({ args = [], ...options }: LaunchOptions = {}): Promise<Browser> {
  return launchOnLoopback(({ port }) => ({
    executablePath: chromiumPath(),
    pipe: true,
    enableExtensions: true,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-component-update",
      // Each window would load these pages of Chromium's own, which takes as long as the rest of its start.
      "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
      `--proxy-server=127.0.0.1:${port}`,
      "--host-resolver-rules=MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
      ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
      ...args,
    ],
    ...options,
  }));
}

/** Firefox that reaches only loopback. */
export function launchFirefox(preferences: Record<string, unknown> = {}): Promise<Browser> {
  return launchOnLoopback(({ port }) => ({
    browser: "firefox",
    executablePath: findBrowser("OUTPASS_FIREFOX", ["firefox-esr", "firefox"]),
    extraPrefsFirefox: {
      "network.proxy.type": 1,
      "network.proxy.http": "127.0.0.1",
      "network.proxy.http_port": port,
      "network.proxy.ssl": "127.0.0.1",
      "network.proxy.ssl_port": port,
      "network.proxy.failover_direct": false,
      "network.proxy.allow_bypass": false,
      "network.trr.mode": 5,
      ...preferences,
    },
  }));
}

/** Waits until an element that matches `selector` shows `text`. It also works in a background tab and across navigations. */
export async function waitForText(page: Page, text: string, selector = "body"): Promise<void> {
  const shown = (): Promise<string> =>
    // biome-ignore lint/performance/useDomNodeTextContent: hidden text must not count
    page.$$eval(selector, (all) => all.map((element) => (element as HTMLElement).innerText).join("\n"));
  await until(`"${text}" in ${selector}`, async () => (await shown()).includes(text)).catch(async (error: Error) => {
    throw new Error(`${error.message}. It shows: ${await shown()}`);
  });
}

/** What axe-core finds wrong with the page, one line for each element. */
export async function axeViolations(page: Page): Promise<string[]> {
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8"));
  const { violations } = (await page.evaluate("axe.run({ resultTypes: ['violations'] })")) as AxeResults;
  return violations.flatMap(({ id, help, nodes }) => nodes.map(({ html }) => `${id}: ${help}: ${html}`));
}

/** Saves NAME.png in the folder that OUTPASS_SCREENSHOTS names, if it is set. */
export async function screenshot(page: Page, name: string): Promise<void> {
  const folder = process.env.OUTPASS_SCREENSHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}

/** Runs axe-core and takes a screenshot in the light and the dark scheme. Returns the violations of both. */
export async function auditPage(page: Page, name: string): Promise<string[]> {
  const violations: string[] = [];
  await page.bringToFront();
  for (const scheme of ["dark", "light"]) {
    await page.emulateMediaFeatures([
      { name: "prefers-color-scheme", value: scheme },
      { name: "prefers-reduced-motion", value: "reduce" },
    ]);
    violations.push(...(await axeViolations(page)).map((violation) => `${scheme}: ${violation}`));
    await screenshot(page, `${name}-${scheme}`);
  }
  return violations;
}
