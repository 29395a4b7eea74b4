import type { Browser } from "puppeteer-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  freePort,
  launchChromium,
  newLogin,
  type Outpass,
  serve,
  startOutpass,
  submitPassword,
  until,
  waitForText,
} from "../support/index.js";
import { clickAndLoad, HOSTILE, inspect, newVisitor, TYPED, takeSecret, visitAs } from "./driving.js";

let server: Outpass;
let browser: Browser;

beforeAll(async () => {
  [server, browser] = await Promise.all([startOutpass(), launchChromium()]);
  await server.admin("POST", "/v1/extensions", { id: "notes", name: HOSTILE });
});

afterAll(async () => {
  await browser?.close();
  await server?.stop();
});

test("a person signs up, fails and signs in with the keyboard alone", async () => {
  const { email, password } = newLogin();
  const page = await newVisitor(browser);
  const typeLogin = async (typed: string) => {
    await page.keyboard.type(` ${email.toUpperCase()}`);
    await page.keyboard.press("Tab");
    await page.keyboard.type(typed);
    await page.keyboard.press("Enter");
  };
  await page.goto(server.url);
  await inspect(page, "signin");
  await typeLogin(password);
  await waitForText(page, "The email address or the password is wrong.", "[role=alert]");
  await inspect(page, "signin-wrong");

  await page.focus("#switch-mode");
  await Promise.all([page.waitForNavigation(), page.keyboard.press("Enter")]);
  await inspect(page, "signup");
  await Promise.all([page.waitForNavigation(), typeLogin(password)]);
  await waitForText(page, email, "header");
  expect(await page.evaluate(() => document.cookie)).toBe("");
  expect(server.logs).not.toContain(password);
});

test("the account page lists sessions with their browser, and revokes one or all", async () => {
  const ada = await server.createUser();
  const other = await visitAs(browser, server, ada, "/account");
  const page = await visitAs(browser, server, ada, "/account");
  const { id, token } = await server.admin("POST", "/v1/extension-sessions", { extension: "notes", user_id: ada.id });
  await server.call("GET", "/v1/me", { token });
  await until("the use to be listed", async () => {
    await page.reload();
    return page.$eval(`[data-credential="${id}"]`, (row) => row.textContent?.includes("Last used"));
  });
  await waitForText(page, "Chrome on Linux");
  await waitForText(page, TYPED);
  await inspect(page, "account");

  await clickAndLoad(page, `[data-credential="${id}"] button`);
  expect((await server.call("GET", "/v1/me", { token })).body.code).toBe("token_revoked");
  await page.goto(`${server.url}/account/activity`);
  await waitForText(page, "Extension session revoked");
  await inspect(page, "activity");

  await page.goto(`${server.url}/account`);
  await clickAndLoad(page, "#signout-everywhere");
  await other.reload();
  expect([page, other].map((tab) => new URL(tab.url()).pathname)).toEqual(["/signin", "/signin"]);
});

test("a personal token is shown once, copied, listed and revoked", async () => {
  const page = await visitAs(browser, server, await server.createUser(), "/ConnectExtension");
  await page.browserContext().overridePermissions(server.url, ["clipboard-read", "clipboard-sanitized-write"]);
  await page.type("#new-token [name=name]", TYPED);
  // The JWT has expired by the time of the click, and the person must not notice.
  const jwt = (await page.browserContext().cookies()).filter(({ name }) => name === "outpass_session");
  await page.browserContext().deleteCookie(...jwt);
  const token = await takeSecret(page, "::-p-text(Issue new extension token)", async () => {
    await page.click("#copy");
    await waitForText(page, "Copied.");
    await inspect(page, "token-shown");
  });
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(token);
  await waitForText(page, TYPED, "[data-credential]");
  await inspect(page, "tokens");

  const check = () => server.call("GET", "/v1/me", { headers: { "X-TLE-Token": token } });
  expect((await check()).status).toBe(200);
  await clickAndLoad(page, "[data-credential] button");
  expect((await check()).body.code).toBe("token_revoked");
});

test("a bad link gets a page that says so", async () => {
  const page = await newVisitor(browser);
  await page.goto(`${server.url}/signin?extension=${encodeURIComponent(TYPED)}&state=1`);
  await waitForText(page, "is not registered with this server");
  await inspect(page, "error");
});

test("one sign-in serves an app and its API on sibling hosts", async () => {
  let auth: Outpass;
  const site = await serve(async (request, response) => {
    const headers = { cookie: request.headers.cookie ?? "", "x-forwarded-method": "GET", "x-forwarded-uri": "/" };
    const { status, body } = await auth.call("GET", "/v1/verify", { headers });
    const back = `${auth.url}/signin?return_to=${encodeURIComponent(`http://${request.headers.host}${request.url}`)}`;
    if (status === 401) response.writeHead(302, { location: back }).end();
    else response.end(`${body.email} with ${headers.cookie.replace(/=[^;]*/g, "")}.`);
  });
  const [app, api] = ["app", "api"].map((host) => `http://${host}.example.localhost:${site.port}`);
  const port = await freePort();
  const config = `web_origins = ["${app}"]\n[web_sessions]\ncookie_domain = "example.localhost"`;
  auth = await startOutpass({ config, port, publicUrl: `http://auth.example.localhost:${port}` });
  try {
    const ada = await auth.createUser();
    const page = await newVisitor(browser);
    await page.goto(`${app}/notes?page=2`);
    await submitPassword(page, ada);
    await waitForText(page, `${ada.email} with outpass_session.`);
    expect(page.url()).toBe(`${app}/notes?page=2`);

    const context = page.browserContext();
    await context.deleteCookie(...(await context.cookies()).filter(({ name }) => name === "outpass_session"));
    for (const url of [app, api]) {
      await page.goto(url);
      await waitForText(page, `${ada.email} with outpass_session.`);
    }
  } finally {
    await Promise.all([auth.stop(), site.stop()]);
  }
});
