import { randomBytes } from "node:crypto";
import { sign } from "@octokit/webhooks-methods";
import type { Browser } from "puppeteer-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { clickAndLoad, inspect, TYPED, visitAs } from "../pages/driving.js";
import { freePort, launchChromium, type Outpass, type Person, startOutpass, waitForText } from "../support/index.js";
import { SCOPES } from "./installed.js";

const secret = `whsec_${randomBytes(32).toString("base64")}`;
let server: Outpass;
let browser: Browser;
let operator: Person;

beforeAll(async () => {
  const config = `[webhooks.repos]
    scheme = "github"
    secrets = ["${secret}"]
    forward_to = "http://127.0.0.1:${await freePort()}/"
    forward_secret = "${secret}"\n`;
  [server, browser] = await Promise.all([startOutpass({ config }), launchChromium()]);
  operator = await server.createUser("Olga");
  await server.admin("PATCH", `/v1/users/${operator.id}`, { operator: true });
});

afterAll(async () => {
  await browser?.close();
  await server?.stop();
});

test("an operator registers a plugin, and an admin grants part of what it asks for, then uninstalls it", async () => {
  const admin = await visitAs(browser, server, operator, "/admin/plugins");
  const fill = (name: string, text: string) => admin.locator(`#new-plugin [name=${name}]`).fill(text);
  await fill("id", "crm");
  await fill("name", TYPED);
  await fill("origin", "https://crm.example.com/");
  await fill("scopes", "records:*");
  await admin.click("#new-plugin button");
  await waitForText(admin, "Enter scopes like", "[role=alert]");
  await fill("scopes", SCOPES.join(", "));
  await clickAndLoad(admin, "#new-plugin button");
  await server.admin("POST", "/v1/plugins", {
    id: "clock",
    name: "Clock",
    origin: "https://clock.example",
    scopes: [],
  });
  await admin.reload();
  await inspect(admin, "admin-plugins");

  const ada = await server.createUser();
  const { id: org } = await server.admin("POST", "/v1/orgs", { name: "Acme", user_id: ada.id });
  const granted = async () =>
    (await server.admin("GET", `/v1/orgs/${org}/installations`)).items.map((one) => one.scopes);
  const page = await visitAs(browser, server, ada, `/orgs/${org}/plugins`);
  await inspect(page, "org-plugins");
  await page.click('[value="actions:invoke"]');
  await clickAndLoad(page, "[data-plugin=crm] .primary");
  await clickAndLoad(page, "[data-plugin=clock] .primary");
  expect(await granted()).toEqual([["records:read:contact"], []]);
  await inspect(page, "org-plugins-installed");
  await page.click('[value="actions:invoke"]');
  await clickAndLoad(page, "[data-plugin=crm] [data-method=PUT] button");
  expect(await granted()).toEqual([SCOPES, []]);
  await clickAndLoad(page, "[data-plugin=crm] .danger");
  await admin.bringToFront();
  await clickAndLoad(admin, "[data-plugin=clock] .danger");
  expect(await granted()).toEqual([]);

  await admin.goto(`${server.url}/admin/activity`);
  await waitForText(admin, "Plugin uninstalled");
  expect(await admin.content()).not.toContain("[event-");
  for (const path of ["/admin/plugins", "/admin/webhooks"]) {
    expect((await page.goto(server.url + path)).status()).toBe(403);
  }
  expect((await admin.goto(`${server.url}/orgs/${org}/plugins`)).status()).toBe(404);
});

test("an operator sees why each delivery failed", async () => {
  for (const key of [secret, `${secret}.`]) {
    const headers = { "X-Hub-Signature-256": await sign(key, "{}"), "X-GitHub-Delivery": "<img/src=x>" };
    await server.call("POST", "/v1/webhooks/repos", { headers, body: {} });
  }
  const page = await visitAs(browser, server, operator, "/admin/webhooks");
  await waitForText(page, "Connection refused", "[data-outcome=app_unreachable]");
  await waitForText(page, "matches none of the secrets", "[data-outcome=bad_signature]");
  await inspect(page, "admin-webhooks");
  await clickAndLoad(page, "[data-source=repos] a");
  await clickAndLoad(page, 'a[href*="failed=true"]');
  expect(page.url()).toContain("failed=true&source=repos");
  expect(await page.$$("[data-outcome]")).toHaveLength(2);
});
