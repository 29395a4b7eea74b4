import { cpSync } from "node:fs";
import { join } from "node:path";
import type { Browser, Page } from "puppeteer-core";
import { afterAll, beforeAll, beforeEach } from "vitest";
import {
  editFile,
  freePort,
  killWorker,
  launchChromium,
  launchFirefox,
  makeStarter,
  type Outpass,
  type OutpassOptions,
  type Person,
  Popup,
  query,
  relayOutcome,
  type StarterFiles,
  type StarterOptions,
  startOutpass,
  submitPassword,
  until,
} from "../../support/index.js";
import { type Gateway, RENEWAL, startApi, startGateway } from "./network.js";

interface LabOptions {
  server?: OutpassOptions;
  starter?: (lab: Lab) => StarterOptions;
  firefox?: boolean;
}

/** The real starter, with the files in ./files added, in a real browser, behind a gateway to the real server. */
export class Lab {
  server!: Outpass;
  gateway!: Gateway;
  api!: Awaited<ReturnType<typeof startApi>>;
  browser!: Browser;
  starter!: StarterFiles;
  /** An extension page with `outpass` as a global. */
  page!: Page;
  ada!: Person;

  constructor(readonly options: LabOptions) {}

  async startServers() {
    const port = await freePort();
    this.gateway = await startGateway(port);
    this.server = await startOutpass({ ...this.options.server, port, publicUrl: this.gateway.url });
    this.api = await startApi(this.server);
    this.ada = await this.server.createUser();
    const { config, requireKey } = this.options.starter?.(this) ?? {};
    this.starter = await makeStarter(this.server, { requireKey, config: { apiOrigins: [this.api.url], ...config } });
    const { directory } = this.starter;
    cpSync(join(import.meta.dirname, "files"), directory, { recursive: true });
    editFile(join(directory, "background.js"), (text) => `import "./lab-worker.js";\n${text}self.outpass = outpass;\n`);
    editFile(join(directory, "manifest.json"), (text) => {
      const manifest = JSON.parse(text);
      const js = ["outpass/content.js", "lab-content.js"];
      manifest.content_scripts.push({
        matches: ["http://localhost/blank", "http://127.0.0.1/blank"],
        js,
        run_at: "document_start",
      });
      if (!this.options.firefox) {
        manifest.permissions.push("offscreen", "sidePanel");
        manifest.side_panel = { default_path: "lab.html?side-panel" };
        manifest.options_ui = { page: "lab.html?options", open_in_tab: false };
      }
      // Wider than the starter's, so that it is the worker that refuses other origins, and not the browser.
      manifest.externally_connectable.matches.push(`${this.api.url}/*`);
      return JSON.stringify(manifest);
    });
  }

  async startBrowser() {
    const { firefox } = this.options;
    this.browser = await (firefox ? launchFirefox({ "extensions.background.idle.timeout": 3000 }) : launchChromium());
    await this.browser.installExtension(this.starter.directory);
    await this.attach();
  }

  async attach() {
    if (this.options.firefox) {
      this.page = await this.findPage("/lab.html");
    } else {
      this.page = await this.browser.newPage();
      await until("the extension", () => this.page.goto(`chrome-extension://${this.starter.chromeId}/lab.html`));
    }
    await until("the lab's script", () => this.page.evaluate("!!globalThis.outpass"));
  }

  async stop() {
    await this.browser?.close();
    await Promise.all([this.api?.stop(), this.gateway?.stop(), this.server?.stop()]);
  }

  async reset() {
    this.gateway.faults.clear();
    await this.page.bringToFront();
    for (const page of await this.browser.pages()) if (page !== this.page) await page.close();
    await this.worker("repair");
    await this.page.evaluate(() => outpass.signOut());
    await this.page.evaluate(() => Promise.all([chrome.storage.local.clear(), chrome.storage.session.clear()]));
    if (!this.options.firefox) await this.killWorker();
    this.forget();
  }

  /** Empties the records of requests. */
  forget() {
    this.gateway.seen.length = 0;
    this.api.seen.length = 0;
  }

  findPage(path: string, except: Page[] = []): Promise<Page> {
    return until(`a tab at ${path}`, async () => {
      for (const page of await this.browser.pages()) {
        const loaded = () => document.readyState === "complete" && location.pathname;
        if (!except.includes(page) && (await page.evaluate(loaded)) === path) return page;
      }
    });
  }

  async open(url: string): Promise<Page> {
    const page = await this.browser.newPage();
    await page.goto(url);
    return page;
  }

  async openPopup(): Promise<Popup> {
    const before = await this.browser.pages();
    await this.page.evaluate(() => chrome.tabs.create({ url: "popup.html" }).then(() => {}));
    return new Popup(await this.findPage("/popup.html", before));
  }

  /** Starts a sign-in with no web session, and returns its tab. */
  async beginSignIn(): Promise<Page> {
    await this.browser.deleteCookie(...(await this.browser.cookies()));
    const before = await this.browser.pages();
    await this.page.evaluate(() => outpass.signIn());
    return this.findPage("/signin", before);
  }

  async signIn(person = this.ada) {
    const tab = await this.beginSignIn();
    await submitPassword(tab, person);
    if ((await relayOutcome(tab)) !== "delivered") throw new Error(`The relay failed: ${await this.worker("logs")}`);
    await tab.close();
    await until("the user", async () => (await this.state()).user?.email === person.email);
    this.forget();
    return this.credential();
  }

  /** A relay message with a real token for Ada, as the sign-in page would send for this state. */
  async messageFor(state: string) {
    const body = { extension: this.starter.id, user_id: this.ada.id };
    return { outpass: "relay", state, ...(await this.server.admin("POST", "/v1/extension-sessions", body)) };
  }

  /** Sends a command to lab-worker.js. */
  worker(lab: string, argument?: unknown) {
    return until("the worker", async () => [
      await this.page.evaluate((message) => chrome.runtime.sendMessage(message), { lab, argument }),
    ]).then(([answer]) => answer);
  }

  /** Sends a command to lab-content.js on a page. */
  content(page: Page, command: string, ...args: unknown[]) {
    const ask = (message) =>
      new Promise((resolve) => {
        addEventListener("message", ({ data }) => data.result && resolve(JSON.parse(data.result)));
        postMessage(message, "*");
      });
    return page.evaluate(ask, { command, args: JSON.stringify(args) });
  }

  killWorker = () => killWorker(this.page);
  state = () => this.page.evaluate(() => outpass.getState());
  status = async () => (await this.state()).status;
  saved = () => this.page.evaluate(async () => (await chrome.storage.local.get("outpass.auth"))["outpass.auth"]);
  credential = async () => (await this.saved())?.credential ?? null;
  alarms = () => this.page.evaluate(() => chrome.alarms.getAll());
  renewals = (status?: number) =>
    this.gateway.seen.filter((request) => request.path === RENEWAL && (!status || request.status === status));

  /** Calls the API through the worker. Gives the status, or the error's code. */
  call = (path = "/me") =>
    this.page.evaluate(
      (url) =>
        outpass.fetch(url).then(
          ({ status }) => status,
          ({ code }) => code,
        ),
      path,
    );

  /** Makes it so that `ms` have passed for the extension, by moving back every time that it has stored. */
  async ageExtension(ms: number) {
    await this.page.evaluate(async (by) => {
      const stored = await chrome.storage.local.get("outpass.auth");
      const shift = (name, value) => (/(At|Until)$/.test(name) && value ? value - by : value);
      await chrome.storage.local.set(JSON.parse(JSON.stringify(stored), shift));
    }, ms);
  }

  /** The same for the server, which must be on PostgreSQL. */
  async ageServer(ms: number) {
    const columns = ["created_at", "rotated_at", "expires_at", "previous_expires_at", "renewable_until"];
    const shifts = columns.map((column) => `${column} = ${column} - interval '${ms} milliseconds'`).join(", ");
    await this.editRows(`update outpass.extension_sessions set ${shifts}`);
  }

  /** Runs an update while the server is down, so that it starts again with an empty cache. */
  async editRows(update: string) {
    // Row-level security hides Outpass's tables from any session that does not say this.
    const url = `${this.server.env.OUTPASS_DATABASE_URL}?options=-c%20outpass.acting_for=server`;
    await this.server.kill();
    const changed = await query(url, `${update} returning 1`).finally(() => this.server.start());
    if (!changed.length) throw new Error(`This changed no row: ${update}`);
  }
}

/** A lab for all the tests of a file, signed out at the start of each. */
export function useLab(options: LabOptions = {}): Lab {
  const lab = new Lab(options);
  beforeAll(async () => {
    await lab.startServers();
    await lab.startBrowser();
  });
  beforeEach(() => lab.reset());
  afterAll(() => lab.stop());
  return lab;
}

export const stateIn = async (tab: Page): Promise<string> =>
  tab.evaluate(() => new URLSearchParams(location.search).get("state"));

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
