import { build } from "esbuild";
import type { Browser, Frame, Page } from "puppeteer-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { visitAs } from "../pages/driving.js";
import { launchChromium, type Outpass, type Site, serve, sleep, startOutpass, until } from "../support/index.js";
import { type Installed, installPlugins, SCOPES } from "./installed.js";

const TTL_SECONDS = 5;
// Each page has both entry points as `sdk`, and notes every message that reaches it.
const SCRIPT = `
  export { mountPlugin, pluginTokenSource } from "@outpass/sdk/plugin-host";
  export { connectToHost } from "@outpass/sdk/plugin";
  export { showCrm } from "./host-page.ts";
  export { showContacts } from "./plugin-page.ts";
  window.heard = [];
  addEventListener("message", ({ data }) => heard.push(data));
  window.failure = (work) => work.then(() => "no error", ({ name, code, message }) => ({ name, code, message }));`;

let server: Outpass;
let browser: Browser;
let sites: Site[];
let origins: { host: string; plugin: string; stranger: string };
let installed: Installed;
let signedIn: Page;
let page: Page;
let requests: { url: string; referer?: string }[];

async function askOutpass(request) {
  const { authorization = "" } = request.headers;
  const headers = { authorization, "X-Forwarded-Method": request.method, "X-Forwarded-Uri": request.url };
  return server.call("GET", "/v1/verify", { headers });
}

beforeAll(async () => {
  const stdin = { contents: SCRIPT, resolveDir: import.meta.dirname };
  const script = (await build({ stdin, bundle: true, write: false, globalName: "sdk" })).outputFiles[0].text;
  const handle = async (request, response) => {
    requests?.push({ url: request.url, referer: request.headers.referer });
    if (!request.url.startsWith("/api/")) {
      return response.setHeader("Content-Type", "text/html").end(`<!doctype html><body><script>${script}</script>`);
    }
    response.setHeader("Access-Control-Allow-Origin", "*").setHeader("Access-Control-Allow-Headers", "Authorization");
    if (request.method === "OPTIONS") return response.end();
    const { status, body } = await askOutpass(request);
    response.writeHead(status).end(`contacts of ${body.email}`);
  };
  sites = await Promise.all([serve(handle), serve(handle), serve(handle)]);
  const [host, plugin, stranger] = sites;
  origins = { host: host.url, plugin: `http://127.0.0.1:${plugin.port}`, stranger: stranger.url };
  const config = `web_origins = ["${host.url}"]
    plugin_tokens.ttl = "${TTL_SECONDS}s"
    [[routes]]
    path = "/api/contacts"
    allow = ["plugin_token"]
    plugin_scope = "records:read:contact"\n`;
  [server, browser] = await Promise.all([startOutpass({ config }), launchChromium()]);
  installed = await installPlugins(server, origins.plugin);
  signedIn = await visitAs(browser, server, installed.ada, "/account");
});

beforeEach(async () => {
  await server.admin("PUT", `/v1/orgs/${installed.orgId}/installations/crm`, { scopes: SCOPES });
  requests = [];
  page = await signedIn.browserContext().newPage();
  await page.goto(origins.host);
});

afterEach(() => page?.close());

afterAll(async () => {
  await browser?.close();
  await Promise.all([server?.stop(), ...(sites ?? []).map((site) => site.stop())]);
});

async function frameAt(address: string): Promise<Frame> {
  const frame = await page.waitForFrame((candidate) => candidate.url().startsWith(address));
  await until("the frame's script", () => frame.evaluate(() => "sdk" in window));
  return frame;
}

/** Mounts `crm` as `window.plugin`. Each token is counted in `window.issued`, and `window.outage` fails them. */
function mount(options: object = {}) {
  const request = { url: server.url, orgId: installed.orgId, pluginId: "crm" };
  return page.evaluate(
    (request, options) => {
      Object.assign(window, { issued: 0, errors: [] });
      const fromOutpass = sdk.pluginTokenSource(request);
      const getToken = async () => {
        if (window.outage) throw new Error("the app's private detail");
        window.issued += 1;
        return options.bare ? (await fromOutpass()).token : fromOutpass();
      };
      const onError = ({ code }) => errors.push(code);
      const mounted = sdk.mountPlugin({ container: document.body, title: "CRM", getToken, onError, ...options });
      return failure(mounted.then((plugin) => Object.assign(window, { plugin })));
    },
    request,
    { src: origins.plugin, ...options },
  );
}

async function addFrame(src: string): Promise<Frame> {
  await page.evaluate((src) => document.body.append(Object.assign(document.createElement("iframe"), { src })), src);
  return frameAt(src);
}

const connect = (frame: Frame | Page, options: object = {}) =>
  frame.evaluate((options) => failure(sdk.connectToHost(options).then((host) => Object.assign(window, { host }))), {
    hostOrigin: origins.host,
    ...options,
  });

const callApi = (frame: Frame, origin = origins.host) =>
  frame.evaluate(
    (origin) =>
      host.fetch(`${origin}/api/contacts`).then(
        ({ status }) => status,
        ({ code }) => code,
      ),
    origin,
  );

test("a plugin works through three token lifetimes without a reload, and stops at an uninstall", async () => {
  await page.evaluate((...all) => sdk.showCrm(...all).then(() => {}), server.url, installed.orgId, origins.plugin);
  const frame = await frameAt(origins.plugin);
  await frame.evaluate(async (hostOrigin) => {
    Object.assign(window, { host: await sdk.showContacts(hostOrigin), tokens: [] });
    host.subscribe(({ token }) => token && tokens.push(token));
  }, origins.host);
  const shown = () => frame.evaluate(() => document.body.textContent);
  expect(await shown()).toBe(`contacts of ${installed.ada.email}`);

  for (const end = Date.now() + 3 * TTL_SECONDS * 1000; Date.now() < end; await sleep(300)) {
    expect(await callApi(frame)).toBe(200);
  }
  const tokens = await frame.evaluate(() => tokens);
  expect(new Set(tokens).size).toBeGreaterThan(3);
  expect((await server.call("GET", "/v1/me", { token: tokens[0] })).body.code).toBe("token_expired");
  expect(JSON.stringify([requests, frame.url()]) + (await page.content())).not.toContain(tokens[0].split(".")[0]);

  await server.admin("DELETE", `/v1/orgs/${installed.orgId}/installations/crm`);
  expect(await callApi(frame)).toBe("no_active_installation");
  expect(await shown()).toBe("Disconnected: no_active_installation");
  expect(await mount()).toMatchObject({ code: "no_active_installation" });
  expect(await page.$$("iframe")).toHaveLength(1);

  await server.admin("PUT", `/v1/orgs/${installed.orgId}/installations/crm`, { scopes: SCOPES });
  expect(await callApi(frame)).toBe(200);
});

test("with no host or the wrong one, the plugin's error names the origin that it expected", async () => {
  const expected = { code: "no_host", message: expect.stringContaining(origins.host) };
  await page.goto(origins.plugin);
  expect(await connect(page)).toMatchObject(expected);

  // The wrong host has a good token, and offers it both ways.
  await page.goto(origins.stranger);
  const token = await installed.issue("crm");
  const frame = await addFrame(`${origins.plugin}/?token=${token}`);
  const offer = { type: "outpass:token", token, expires_in: 60 };
  await page.evaluate((offer) => void setInterval(() => frames[0].postMessage(offer, "*"), 100), offer);
  await frame.evaluate(() => {
    // Timers fire in the order that they are due, however slow the machine is.
    const connectToHost = (options) =>
      Promise.race([real(options), new Promise((_, late) => setTimeout(late, 5000, {}))]);
    const real = sdk.connectToHost;
    window.sdk = { connectToHost };
  });
  expect(await connect(frame, { tokenParam: "token" })).toMatchObject(expected);
  expect(await frame.evaluate(() => heard.length)).toBeGreaterThan(0);
  expect(await page.evaluate(() => heard)).toEqual([]);
  expect(await connect(frame, { hostOrigin: "*" })).toMatchObject({ name: "TypeError" });
});

test("the host answers only its own frame, and only at the plugin's origin", async () => {
  await mount({ src: `${origins.plugin}/mounted` });
  const frame = await frameAt(`${origins.plugin}/mounted`);
  const twin = await addFrame(`${origins.plugin}/twin`);
  const ask = (from: Frame) => from.evaluate(() => parent.postMessage({ type: "outpass:get-token" }, "*"));
  const afterARenewal = async () => {
    const before = await page.evaluate(() => issued);
    await until("two renewals", async () => (await page.evaluate(() => issued)) > before + 1);
  };
  await ask(twin);
  await afterARenewal();
  expect(await twin.evaluate(() => heard)).toEqual([]);
  expect(new Set(await frame.evaluate(() => heard.map(({ type }) => type)))).toEqual(new Set(["outpass:token"]));

  await frame.evaluate((elsewhere) => void setTimeout(() => location.assign(elsewhere)), origins.stranger);
  const wandered = await frameAt(origins.stranger);
  await ask(wandered);
  await afterARenewal();
  expect(await page.evaluate(() => heard.length)).toBe(2);
  expect(await wandered.evaluate(() => heard)).toEqual([]);
});

test("the plugin hears only its parent, and sends its token only to the API's origin", async () => {
  await mount();
  const frame = await frameAt(origins.plugin);
  expect(await connect(frame)).toBe("no error");
  await frame.evaluate(() => {
    window.states = [];
    host.subscribe(({ token }) => states.push(token));
  });
  const sibling = await addFrame(`${origins.host}/sibling`);
  const planted = { type: "outpass:token", token: "planted", expires_in: 60 };
  await sibling.evaluate((planted) => parent.frames[0].postMessage(planted, "*"), planted);
  await until("the message", () => frame.evaluate(() => heard.some(({ token }) => token === "planted")));
  expect(await frame.evaluate(() => states)).not.toContain("planted");
  expect(await callApi(frame, origins.stranger)).toBe("not_allowed");
});

test("the host refuses a page that is not the registered plugin's", async () => {
  expect(await mount({ src: origins.stranger })).toMatchObject({ code: "not_allowed" });
  for (const options of [{ src: origins.host }, { src: "javascript:void 0" }, { sandbox: "allow-scripts" }]) {
    expect(await mount(options)).toMatchObject({ name: "TypeError" });
  }
  expect(await page.$("iframe")).toBeNull();
});

test("on request the first token goes in the URL, and the plugin removes it", async () => {
  await mount({ src: `${origins.plugin}/?tab=2#top`, tokenParam: "token", bare: true });
  const frame = await frameAt(origins.plugin);
  const first = new URL(frame.url()).searchParams.get("token");
  expect(first).toMatch(/^eyJ/);
  expect(await connect(frame, { tokenParam: "token" })).toBe("no error");
  expect(await frame.evaluate(() => location.href)).toBe(`${origins.plugin}/?tab=2#top`);
  await until("a renewal", async () => (await frame.evaluate(() => host.getToken())) !== first);
  expect(await callApi(frame)).toBe(200);

  await page.evaluate(() => document.body.append(plugin.iframe));
  const reloaded = await frameAt(`${origins.plugin}/?tab=2&token=${first}`);
  await connect(reloaded, { tokenParam: "token" });
  expect(await reloaded.evaluate(() => host.getToken())).not.toBe(first);
});

test("an outage does not end the plugin, a rotation is retried, and unmounting stops renewal", async () => {
  await mount();
  const frame = await frameAt(origins.plugin);
  await connect(frame);
  await page.evaluate(() => Object.assign(window, { outage: true }) && null);
  await expect.poll(() => callApi(frame)).toBe("network");
  expect(await page.evaluate(() => errors)).toContain("network");
  const told = await frame.evaluate(() => heard.filter(({ type }) => type === "outpass:error"));
  expect(told.filter(({ ended, detail }) => ended || detail.includes("private"))).toEqual([]);
  await page.evaluate(() => Object.assign(window, { outage: false }) && null);
  expect(await callApi(frame)).toBe(200);

  const token = await frame.evaluate(() => host.getToken());
  await server.run("keys", "rotate", "--now");
  await until("the refusal", async () => (await server.call("GET", "/v1/me", { token })).status === 401);
  expect(await callApi(frame)).toBe(200);

  const issued = await page.evaluate(() => plugin.unmount() ?? issued);
  await sleep(TTL_SECONDS * 1000);
  expect(await page.evaluate(() => [issued, frames.length])).toEqual([issued, 0]);
});
