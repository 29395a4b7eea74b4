// The settings and commands of the guides, read from the pages themselves. Steps in a browser have tests of their own.
import { randomBytes } from "node:crypto";
import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Stripe from "stripe";
import { expect, onTestFinished, test } from "vitest";
import { ProxiedApp } from "../backends/proxied-app.js";
import { proxies } from "../backends/proxies.js";
import { eventsApp } from "../events/app.js";
import { startBetterAuth } from "../issuers/better-auth-app.js";
import { freePort, newLogin, query, repository, serve, startOutpass, startPostgres } from "../support/index.js";
import { hooksApp } from "../webhooks/app.js";
import { Reader, read } from "./reader.js";

const WHOLE = ["Steps", "Did it work?"];
const personalToken = async ({ server }) =>
  (await server.admin("POST", "/v1/personal-tokens", { user_id: "ada" })).token;

async function started(starting) {
  const thing = await starting;
  onTestFinished(() => thing.stop());
  return thing;
}

test("the service key, user and organization that the guides use", async () => {
  const reader = new Reader("concepts.md", await started(startOutpass()));
  await reader.follow("Service key", "Next");
  const { items } = await reader.server.admin("GET", "/v1/orgs/acme/members");
  expect(items).toMatchObject([{ user_id: "ada", role: "owner" }]);
});

test("a new extension", async () => {
  const reader = await read("extensions.md");
  await reader.follow(...WHOLE);
  expect((await reader.server.cli(["doctor", "./my-extension"])).code).toBe(0);
});

test("an existing login", async () => {
  const [reader, app] = [await read("existing-login.md"), await started(startBetterAuth())];
  reader.instead["http://localhost:3000"] = app.url;
  reader.env.JWT = await app.tokenFor(await app.post("/sign-up/email", { ...newLogin(), name: "Ada" }));
  await reader.follow(...WHOLE);
  expect(readFileSync(join(reader.server.directory, "my-extension/config.js"), "utf8")).toContain(`${app.url}/login`);

  reader.env.USER_ID = (await reader.server.call("GET", "/v1/me", { token: reader.env.JWT })).body.user_id;
  await reader.follow("Bans");
  expect((await reader.server.call("GET", "/v1/me", { token: reader.env.JWT })).status).toBe(401);
});

test("a second factor", async () => {
  const reader = await read("second-factor.md");
  await reader.follow(...WHOLE);
  const { email, password } = await reader.server.createUser();
  const { headers } = await reader.server.call("POST", "/v1/signin/password", { body: { email, password } });
  const Cookie = headers.getSetCookie().find((cookie) => cookie.startsWith("outpass_session="));
  const request = { Cookie, "X-Forwarded-Method": "GET", "X-Forwarded-Uri": "/api/payouts/1" };
  expect((await reader.server.call("GET", "/v1/verify", { headers: request })).body.reason).toBe("aal_too_low");
});

test("branding", async () => {
  const reader = await read("branding.md");
  copyFileSync(join(repository, "docs/images/sign-in.png"), join(reader.server.directory, "logo.png"));
  await reader.follow(...WHOLE);
  const { body } = await reader.server.call("GET", "/signin");
  for (const shown of ["Field Notes", "/branding/logo", "https://example.com/terms"]) expect(body).toContain(shown);
});

test("moving users in", async () => {
  const reader = await read("moving-in.md");
  const file = join(reader.server.directory, "users.csv");
  writeFileSync(file, "id,email\n7,ada@example.com\n");
  await reader.follow(...WHOLE);
  expect(existsSync(file)).toBe(false);
});

test("route rules", async () => {
  const reader = await read("route-rules.md");
  reader.env.KEY = (await reader.server.admin("POST", "/v1/orgs/acme/api-keys", { name: "a", level: "admin" })).token;
  await reader.follow(...WHOLE);
});

test("personal tokens, task tokens and tickets", async () => {
  for (const [page, ...headings] of [
    ["tokens.md", ...WHOLE, "Task tokens"],
    ["sockets.md", "Other clients"],
  ]) {
    const reader = await read(page);
    reader.env.TOKEN = await personalToken(reader);
    await reader.follow(...headings);
  }
});

test.each(["vault.md", "plugins.md"])("%s", async (page) => {
  await (await read(page)).follow(...WHOLE);
});

test("webhooks", async () => {
  const [reader, port, handled] = [await read("webhooks.md"), await freePort(), []];
  const secret = `whsec_${randomBytes(24).toString("hex")}`;
  reader.env.STRIPE_WEBHOOK_SECRET = secret;
  reader.instead[":3000"] = `:${port}`;
  await reader.follow(...WHOLE);
  const app = hooksApp(reader.env.HOOK_SECRET, async (_id, body) => void handled.push(String(body)));
  await started(serve(app, port));

  const payload = '{"id":"evt_1"}';
  const headers = { "Stripe-Signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }) };
  await reader.server.call("POST", "/v1/webhooks/billing", { headers, body: JSON.parse(payload) });
  expect(handled).toEqual([payload]);
});

test("events", async () => {
  const [reader, port, erased] = [await read("events.md"), await freePort(), []];
  reader.instead[":3000"] = `:${port}`;
  await reader.follow("Steps");
  const app = eventsApp(reader.env.EVENTS_SECRET, async (id) => void erased.push(id));
  await started(serve(app, port));
  await reader.follow("Did it work?");
  await expect.poll(() => erased).toEqual(["ada"]);
});

test("a proxy", async () => {
  const [reader, app, proxy] = [await read("proxies.md"), new ProxiedApp(), await freePort()];
  await app.start();
  onTestFinished(() => app.stop());
  await started(proxies.caddy({ proxy, outpass: reader.server.port, app: app.port }));
  reader.instead["localhost:8080"] = `127.0.0.1:${proxy}`;
  reader.env.TOKEN = await personalToken(reader);
  await reader.follow(...WHOLE);
  expect(app.reached).toBe(1);
});

test("PostgreSQL, and row-level security", async () => {
  const postgres = await started(startPostgres());
  const [host, ADMIN_URL] = [`127.0.0.1:${postgres.port}`, postgres.superuserUrl()];

  const moving = await read("postgresql.md");
  Object.assign(moving.instead, { "db.example.com": host, "verify-full": "disable" });
  moving.env.ADMIN_URL = ADMIN_URL;
  await moving.follow(...WHOLE);
  await moving.restart();
  await expect.poll(() => moving.server.logs).toContain(`with PostgreSQL at ${host}`);
  expect(moving.server.logs).not.toMatch(/master key|bypasses/);

  const guarding = await read("row-level-security.md");
  Object.assign(guarding.env, { ADMIN_URL, APP_URL: `postgres://notes_app@${host}/postgres` });
  await query(ADMIN_URL, "CREATE ROLE notes_app LOGIN");
  // The page quotes its policy from this file, and has the reader run it between its two commands.
  guarding.env.NOTES_SQL = join(repository, "e2e/backends/notes.sql");
  guarding.instead["outpass rls check"] = 'psql "$ADMIN_URL" --set ON_ERROR_STOP=1 -f "$NOTES_SQL"; outpass rls check';
  await guarding.follow(...WHOLE);
});
