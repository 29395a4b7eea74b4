import { randomBytes } from "node:crypto";
import type { RequestListener } from "node:http";
import { createEmulator, type Emulator } from "emulate";
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";
import type { Browser, Page } from "puppeteer-core";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import {
  freePort,
  launchChromium,
  loadStarter,
  type Outpass,
  type Popup,
  type Site,
  serve,
  startOutpass,
  waitForText,
} from "../support/index.js";
import { expectAccessible, expectSignedIn, press, ready, startOver, submit } from "./steps.js";

// With characters that HTTP Basic needs escaped.
const client = { client_id: "outpass", client_secret: `${randomBytes(24).toString("base64")} :%` };
const emulators: Emulator[] = [];
/** Answers in the OpenID provider's place, by path. */
const faults = new Map<string, RequestListener>();
let openId: Site;
let server: Outpass;
let browser: Browser;
let popup: Popup;

async function startEmulator(service: "google" | "github", seed: object): Promise<string> {
  const emulator = await createEmulator({ service, port: await freePort(), seed: { [service]: seed } });
  emulators.push(emulator);
  return emulator.url;
}

async function startOpenIdProvider(callback: string): Promise<Site> {
  let answer: RequestListener;
  const site = await serve((request, response) => (faults.get(request.url ?? "") ?? answer)(request, response));
  const { privateKey } = await generateKeyPair("RS256", { extractable: true });
  answer = new Provider(site.url, {
    clients: [{ ...client, redirect_uris: [callback] }],
    jwks: { keys: [await exportJWK(privateKey)] },
    cookies: { keys: [randomBytes(32).toString("hex")] },
    pkce: { required: () => true },
    claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["name"] },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, email: sub, email_verified: true }) }),
  }).callback();
  return site;
}

beforeAll(async () => {
  const port = await freePort();
  const callback = (id: string) => `http://localhost:${port}/signin/callback/${id}`;
  const app = (id: string) => [{ ...client, name: "Outpass", redirect_uris: [callback(id)] }];
  const google = await startEmulator("google", { users: [{ email: "ada@gmail.com" }], oauth_clients: app("google") });
  const github = await startEmulator("github", {
    users: [{ login: "ada", email: "ada@gmail.com" }],
    oauth_apps: app("github"),
  });
  openId = await startOpenIdProvider(callback("acme"));
  const login = `client_id = "${client.client_id}"\nclient_secret = "${client.client_secret}"`;
  const config = `
[providers.google]
${login}
issuer = "${google}"
[providers.github]
${login}
url = "${github}"
api_url = "${github}"
[[sso]]
${login}
id = "acme"
org_id = "acme"
domains = ["acme.example"]
issuer = "${openId.url}"
`;
  server = await startOutpass({ port, config });
  await server.admin("POST", "/v1/orgs", { id: "acme", name: "Acme", user_id: (await server.createUser()).id });
  browser = await launchChromium();
  ({ popup } = await loadStarter(browser, server));
});
afterEach(async () => {
  faults.clear();
  await startOver(browser, popup);
});
afterAll(async () => {
  await browser?.close();
  await Promise.all([server?.stop(), openId?.stop(), ...emulators.map((emulator) => emulator.close())]);
});

const chooseAda = (tab: Page) => press(tab, 'form:has([value="ada"], [value="ada@gmail.com"]) button');

async function goToProvider(tab: Page): Promise<void> {
  await press(tab, "#with-sso");
  await submit(tab, "#sso-form", "bo@acme.example");
}

async function logInAtProvider(tab: Page, email = "bo@acme.example"): Promise<void> {
  await ready(tab, "[name=login]");
  await tab.locator("[name=login]").fill(email);
  await tab.locator("[name=password]").fill(randomBytes(4).toString("hex"));
  await press(tab, "[type=submit]");
  await press(tab, "form:has([value=consent]) [type=submit]");
}

test("Google and GitHub each sign the extension in, to one account", async () => {
  const first = await popup.clickSignIn();
  await expectAccessible(first, "methods");
  await press(first, "#with-google");
  await chooseAda(first);
  await expectSignedIn(first, popup, "ada@gmail.com");
  await popup.signOut();

  const tab = await popup.clickSignIn();
  await waitForText(tab, "Continue as ada@gmail.com", "#continue");
  await press(tab, "#switch-account");
  await press(tab, "#with-github");
  await chooseAda(tab);
  await expectSignedIn(tab, popup, "ada@gmail.com");
  await tab.goto(`${server.url}/account/security`);
  expect(await tab.$$eval("[data-identity] strong", (all) => all.map((name) => name.textContent))).toEqual([
    "GitHub",
    "Google",
  ]);
  await expectAccessible(tab, "identities");
});

test("single sign-on is chosen by the address, and makes a member", async () => {
  const tab = await popup.clickSignIn();
  await press(tab, "#with-sso");
  await submit(tab, "#sso-form", "bo@example.com");
  await waitForText(tab, "has no single sign-on", "[role=alert]");
  await expectAccessible(tab, "sso");
  await submit(tab, "#sso-form", "bo@acme.example");
  await logInAtProvider(tab);
  await expectSignedIn(tab, popup, "bo@acme.example");
  const { items } = await server.admin("GET", "/v1/orgs/acme/members");
  expect(items).toContainEqual(expect.objectContaining({ email: "bo@acme.example", role: "member" }));
});

test("a provider that declines, or names another domain, gets a clear page", async () => {
  const tab = await popup.clickSignIn();
  await goToProvider(tab);
  await press(tab, 'a[href$="/abort"]');
  await waitForText(tab, "The sign-in was cancelled", "[role=alert]");
  await expectAccessible(tab, "refused");
  await tab.reload();
  await waitForText(tab, "is finished already");
  await press(tab, "#start-again");
  await goToProvider(tab);
  await logInAtProvider(tab, "ada@gmail.com");
  await waitForText(tab, "not from a domain that may sign in", "[role=alert]");
});

test.each<[string, RequestListener, string]>([
  ["hangs", () => {}, "no answer in time"],
  ["answers nonsense", (_request, response) => response.end("<h1>Welcome</h1>"), "is not the JSON expected"],
])("after a provider that %s, trying again still reaches the extension", async (_name, fault, cause) => {
  const tab = await popup.clickSignIn();
  faults.set("/token", fault);
  await goToProvider(tab);
  await logInAtProvider(tab);
  await waitForText(tab, "did not answer as it should", "[role=alert]");
  await expect.poll(() => server.logs).toContain(cause);

  faults.set("/.well-known/openid-configuration", (_request, response) => response.writeHead(502).end());
  await press(tab, "#start-again");
  await goToProvider(tab);
  await waitForText(tab, "did not answer as it should", "#sso-form [role=alert]");
  faults.clear();
  await press(tab, "#sso-form button");
  await expectSignedIn(tab, popup, "bo@acme.example");
});
