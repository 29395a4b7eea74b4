import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Browser, Page } from "puppeteer-core";
import { waitForText } from "./browser.js";
import type { Outpass } from "./outpass.js";
import { until } from "./process.js";

export interface StarterFiles {
  /** The id that the server knows it by. */
  id: string;
  chromeId: string;
  directory: string;
}

export interface StarterOptions {
  /** Options of `startOutpass` that replace or add to those in config.js, such as `signInUrl` or `apiOrigins`. */
  config?: Record<string, unknown>;
  requireKey?: boolean;
}

export function editFile(path: string, change: (text: string) => string): void {
  writeFileSync(path, change(readFileSync(path, "utf8")));
}

/** Runs `outpass extension new`. The files go away when the server stops. */
export async function makeStarter(server: Outpass, { config, requireKey }: StarterOptions = {}): Promise<StarterFiles> {
  const directory = join(server.directory, `starter-${randomBytes(3).toString("hex")}`);
  const flags = ["--json", "--name", "Field Notes", ...(requireKey ? ["--require-key"] : [])];
  const made = JSON.parse(await server.run("extension", "new", directory, ...flags)) as Record<
    "id" | "chrome_id",
    string
  >;
  if (config)
    editFile(join(directory, "config.js"), (text) => `${text}Object.assign(config, ${JSON.stringify(config)});\n`);
  if (typeof config?.signInUrl === "string") {
    const { origin, protocol, hostname } = new URL(config.signInUrl);
    editFile(join(directory, "manifest.json"), (text) => {
      const manifest = JSON.parse(text);
      manifest.externally_connectable.matches = [`${origin}/*`];
      manifest.content_scripts[0].matches = [`${protocol}//${hostname}/*`];
      return JSON.stringify(manifest);
    });
  }
  return { id: made.id, chromeId: made.chrome_id, directory };
}

/** The starter's popup. */
export class Popup {
  constructor(readonly page: Page) {}

  /** Waits until the popup shows the view of this status. */
  async waitForStatus(status: "signed_out" | "awaiting_sign_in" | "signed_in"): Promise<void> {
    await until(`the popup to be ${status}`, () =>
      this.page.evaluate((wanted) => document.body.dataset.status === wanted, status),
    );
  }

  async waitForEmail(email: string): Promise<void> {
    await this.waitForStatus("signed_in");
    await waitForText(this.page, email, "#email");
  }

  /** Clicks a visible element. Firefox's driver cannot use the mouse in an extension's page, so the page does it. */
  async click(selector: string): Promise<void> {
    await until(`${selector} to be clickable`, () =>
      this.page.$eval(selector, (element) => {
        const clickable = element.checkVisibility() && !element.matches(":disabled");
        if (clickable) (element as HTMLElement).click();
        return clickable;
      }),
    );
  }

  /** Clicks "Sign in" and returns the tab that opens, once it has loaded. */
  async clickSignIn(selector = "#sign-in"): Promise<Page> {
    const browser = this.page.browser();
    const before = new Set(await browser.pages());
    await this.click(selector);
    const tab = await until("the sign-in tab", async () => (await browser.pages()).find((page) => !before.has(page)));
    await until("the sign-in page", () =>
      tab.evaluate(() => location.protocol.startsWith("http") && document.readyState === "complete"),
    );
    return tab;
  }

  /** Clicks "Sign out" and waits for "Sign in". */
  async signOut(): Promise<void> {
    await this.click("#sign-out");
    await this.waitForStatus("signed_out");
  }
}

/** Opens the popup's page in a Chromium tab, where it stays open while other tabs come and go. */
export async function openPopup(browser: Browser, { chromeId }: Pick<StarterFiles, "chromeId">): Promise<Popup> {
  const page = await browser.newPage();
  await until("the extension to load", () => page.goto(`chrome-extension://${chromeId}/popup.html`));
  return new Popup(page);
}

/** Makes a starter, installs it in Chromium and opens its popup. */
export async function loadStarter(
  browser: Browser,
  server: Outpass,
  options?: StarterOptions,
): Promise<StarterFiles & { popup: Popup }> {
  const files = await makeStarter(server, options);
  await browser.installExtension(files.directory);
  return { ...files, popup: await openPopup(browser, files) };
}

/** Stops an extension's worker in Chromium, from one of that extension's pages. A new one may start at once. */
export async function killWorker(page: Page): Promise<void> {
  const running = (): Promise<string | undefined> =>
    page.evaluate(async () => (await chrome.runtime.getContexts({ contextTypes: ["BACKGROUND"] }))[0]?.contextId);
  const victim = await running();
  if (!victim) return;
  const session = await page.createCDPSession();
  await session.send("ServiceWorker.enable");
  await until("the worker to stop", async () => {
    await session.send("ServiceWorker.stopAllWorkers");
    return (await running()) !== victim;
  });
  await session.detach();
}
