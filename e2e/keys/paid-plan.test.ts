// Follows docs/api-keys.md, in Node and in Python.
import { execFile } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { withPrincipal } from "@outpass/sdk/server";
import pg from "pg";
import Stripe from "stripe";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { appDatabase } from "../backends/database.js";
import { type Ports, readExample, startExample } from "../backends/guide-apps.js";
import { binary, freePort, type Outpass, repository, startOutpass, startPostgres } from "../support/index.js";

const newSecret = () => `whsec_${randomBytes(32).toString("base64")}`;
const secrets = { STRIPE_WEBHOOK_SECRET: newSecret(), HOOK_SECRET: newSecret() };

describe.each(["ts", "py"])("server and billing in .%s", (language) => {
  const ports: Ports = {};
  const read = (name) => readExample(name, ports);
  const apps = [];
  let server: Outpass;
  let printed: string;
  let key: string;

  beforeAll(async () => {
    for (const port of [8420, 3000, 3001]) ports[port] = await freePort();
    server = await startOutpass({ port: ports[8420], config: read("outpass.toml"), env: secrets });
    const settings = [`HOOK_SECRET=${secrets.HOOK_SECRET}`, `SERVICE_KEY=${await server.serviceKey()}`];
    apps.push(await startExample(`server.${language}`, ports[3000], ports));
    apps.push(await startExample(`billing.${language}`, ports[3001], ports, settings));
    const exported = Object.entries(secrets).map(([name, value]) => `export ${name}=${value}\n`);
    writeFileSync(join(server.directory, "secrets.sh"), exported.join(""));
    const options = { cwd: server.directory, env: { PATH: `${dirname(binary)}:${process.env.PATH}` } };
    printed = (await promisify(execFile)("sh", ["-c", `${read("sell-a-key.sh")}echo "$KEY"`], options)).stdout;
    key = printed.trim().split("\n").at(-1);
  });
  afterAll(async () => {
    await Promise.all([...apps.map((app) => app.stop()), server?.stop()]);
  });

  test("the guide's key passes with the free plan's limits, and its pattern finds it", () => {
    expect(printed).toContain('{"orders_of":"globex"}');
    expect(printed).toMatch(/^ratelimit-policy: "rate";q=60;w=60, "month";q=1000\r$/im);
    expect(printed).toMatch(/^ratelimit: "rate";r=59;t=60, "month";r=999;t=\d+\r$/im);
    const [pattern] = /^\\bacme_.+$/m.exec(readFileSync(join(repository, "docs/api-keys.md"), "utf8"));
    expect(`a = "${key}"; b = "acme_orders"`.match(new RegExp(pattern, "g"))).toEqual([key]);
  });

  test("only a verified Stripe webhook changes an organization's plan", async () => {
    const event = (status, lookup_key) => {
      const object = {
        object: "subscription",
        status,
        metadata: { org_id: "globex" },
        items: { data: [{ price: { lookup_key } }] },
      };
      return JSON.stringify({ id: `evt_${randomUUID()}`, type: "customer.subscription.updated", data: { object } });
    };
    async function afterSending(
      payload,
      secret = secrets.STRIPE_WEBHOOK_SECRET,
      url = `${server.address}/v1/webhooks/billing`,
    ) {
      const headers = { "Stripe-Signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }) };
      const { ok } = await fetch(url, { method: "POST", headers, body: payload });
      const answer = await fetch(`http://127.0.0.1:${ports[3000]}/api/orders`, { headers: { "X-API-Key": key } });
      return [ok, Number(/"month";q=(\d+)/.exec(answer.headers.get("RateLimit-Policy"))[1])];
    }
    expect(await afterSending(event("active", "scale"), newSecret())).toEqual([false, 1000]);
    const pastOutpass = `http://127.0.0.1:${ports[3001]}/hooks/billing`;
    expect(await afterSending(event("active", "scale"), undefined, pastOutpass)).toEqual([false, 1000]);
    expect(await afterSending(event("active", "pro"))).toEqual([true, 100_000]);
    expect(await afterSending(event("incomplete", "pro"))).toEqual([true, 100_000]);
    expect(await afterSending(event("active", "misspelt"))).toEqual([false, 100_000]);
    expect(await afterSending(event("canceled", "pro"))).toEqual([true, 1000]);
  });

  // The API's language plays no part in the next one.
  if (language !== "ts") return;
  test("a policy sees the key's scopes", async () => {
    const postgres = await startPostgres();
    const pool = new pg.Pool({ connectionString: (await appDatabase(postgres)).appUrl });
    onTestFinished(() => pool.end().then(postgres.stop));
    const principal = (await server.call("GET", "/v1/me", { token: key })).body;
    const select = "select auth.has_scope('orders:read') as reads, auth.has_scope('orders:write') as writes";
    const { rows } = await withPrincipal(pool, principal, (client) => client.query(select));
    expect(rows).toEqual([{ reads: true, writes: false }]);
  });
});
