// `@outpass/sdk/web` on an app's own page, at an origin that is not Outpass's.
import { join } from "node:path";
import { buildSync } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchChromium, loadStarter, repository, serve, startOutpass } from "../support/index.js";

const { text: sdk } = buildSync({
  stdin: {
    contents: 'export * from "@outpass/sdk/web"; export * from "./app-sign-in-page.ts";',
    resolveDir: import.meta.dirname,
  },
  tsconfig: join(repository, "tsconfig.base.json"),
  bundle: true,
  globalName: "sdk",
  write: false,
}).outputFiles[0];
let app, server, browser, starter, ada, page;

/** Signs Ada in by cookie. */
const signIn = () =>
  page.evaluate(
    async (url, { email, password }) => {
      const init = {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify({ email, password }),
      };
      return (await outpass.fetch(`${url}/v1/signin/password`, init)).ok;
    },
    server.url,
    ada,
  );
const jwtCookie = async () => (await browser.cookies()).find(({ name }) => name === "outpass_session");
const failureOf = (call) => page.evaluate(`${call}.then(() => "no error", ({ code, status }) => ({ code, status }))`);

beforeAll(async () => {
  app = await serve((_request, response) => {
    const script = `${sdk}; const outpass = sdk.createWebClient({ url: "${server.url}/" });`;
    response.writeHead(200, { "Content-Type": "text/html; charset=utf-8" }).end(`<script>${script}</script>`);
  });
  server = await startOutpass({ config: `web_origins = ["${app.url}"]\n[web_sessions]\nttl = "6s"` });
  ada = await server.createUser();
  browser = await launchChromium();
  starter = await loadStarter(browser, server, { config: { signInUrl: `${app.url}/login?theme=dark` } });
  page = await browser.newPage();
  await page.goto(app.url);
});
afterAll(async () => {
  await browser?.close();
  await Promise.all([app?.stop(), server?.stop()]);
});

test("me() rejects with 401 until someone signs in", async () => {
  expect(await failureOf("outpass.me()")).toEqual({ code: "missing_credential", status: 401 });
  expect(await signIn()).toBe(true);
  expect(await page.evaluate(() => outpass.me())).toMatchObject({ kind: "web_session", email: ada.email });
});

test("calls that meet a 401 share one refresh, and each is retried with its body", async () => {
  await browser.deleteCookie(await jwtCookie());
  const refreshes = [];
  page.on(
    "request",
    (request) =>
      request.url().endsWith("/refresh?keep_recent=true") && request.method() === "POST" && refreshes.push(request),
  );
  const names = await page.evaluate(() =>
    Promise.all(["a", "b", "c"].map(async (name) => (await outpass.personalTokens.issue({ name })).name)),
  );
  expect(names).toEqual(["a", "b", "c"]);
  expect(refreshes).toHaveLength(1);
});

test("personal tokens are listed across pages, and revoked", async () => {
  for (let made = 0; made < 60; made++) await server.admin("POST", "/v1/personal-tokens", { user_id: ada.id });
  const { id, token } = await page.evaluate(() => outpass.personalTokens.issue());
  expect(await page.evaluate(async () => (await outpass.personalTokens.list()).length)).toBe(64);
  await page.evaluate((id) => outpass.personalTokens.revoke(id), id);
  expect((await server.call("GET", "/v1/me", { token })).body.code).toBe("token_revoked");
  expect(await failureOf('outpass.personalTokens.revoke("../me")')).toEqual({ code: "not_found", status: 404 });
});

test("keepFresh() replaces the cookie before it expires", async () => {
  await page.evaluate(() => void (globalThis.stopRefreshing = outpass.keepFresh()));
  const seen = new Set();
  await expect.poll(async () => seen.add((await jwtCookie())?.value).size).toBeGreaterThan(2);
  await page.evaluate(() => stopRefreshing());
});

test("the app's own page does the relay", async () => {
  const tab = await starter.popup.clickSignIn();
  expect(tab.url()).toContain(`${app.url}/login?theme=dark&extension=`);
  await tab.evaluate((url) => sdk.afterSignIn(url), server.url);
  expect(await tab.evaluate(() => document.body.textContent)).toBe("You can close this tab.");
  await starter.popup.waitForEmail(ada.email);
  expect(await tab.evaluate(() => outpass.relay())).toEqual({ status: "failed", reason: "refused" });
  await starter.popup.signOut();
  expect(await failureOf("outpass.relay()")).toEqual({ code: "invalid_request" });
  expect(await failureOf('outpass.relay({ extension: "unknown", state: "s" })')).toEqual({
    code: "not_found",
    status: 404,
  });
});

test("deliverExtensionSession() hands over a session that the app's backend issued", async () => {
  const tab = await starter.popup.clickSignIn();
  const { extension, key } = await tab.evaluate(() => sdk.readRelayRequest());
  const issued = await server.admin("POST", "/v1/extension-sessions", {
    extension,
    key_thumbprint: key,
    user_id: ada.id,
  });
  const part = JSON.stringify({ ...issued, key_bound: undefined });
  expect(await failureOf(`sdk.deliverExtensionSession(${part}, { extension: "e", state: "s" })`)).toEqual({
    code: "invalid_request",
  });
  expect(await tab.evaluate((issued) => sdk.deliverExtensionSession(issued, sdk.readRelayRequest()), issued)).toEqual({
    status: "delivered",
  });
  await starter.popup.waitForEmail(ada.email);
});

test("with getLoginToken, calls carry that JWT and no cookies", async () => {
  await signIn();
  const me = (jwt) =>
    page.evaluate(
      (url, jwt) =>
        sdk
          .createWebClient({ url, getLoginToken: async () => jwt })
          .me()
          .then(
            ({ email }) => email,
            ({ code }) => code,
          ),
      server.url,
      jwt,
    );
  expect(await me((await jwtCookie()).value)).toBe(ada.email);
  expect(await me(null)).toBe("missing_credential");

  const elsewhere = `http://127.0.0.1:${app.port}`;
  const client = (more) => `sdk.createWebClient({ url: "${server.url}", getLoginToken: () => "jwt", ${more} })`;
  expect(await failureOf(`${client("")}.fetch("${elsewhere}")`)).toEqual({ code: "not_allowed" });
  expect(await failureOf(`${client("")}.fetch("/")`)).toBe("no error");
  expect(await failureOf(`${client(`apiOrigins: ["${elsewhere}"]`)}.fetch("${elsewhere}", { mode: "no-cors" })`)).toBe(
    "no error",
  );
});

test("signOut() ends the session, and an outage is not mistaken for that", async () => {
  await page.evaluate(() => outpass.signOut());
  expect(await failureOf("outpass.me()")).toMatchObject({ status: 401 });
  await server.kill();
  expect(await failureOf("outpass.me()")).toEqual({ code: "network" });
});
