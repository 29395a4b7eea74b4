import { randomBytes, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { sign } from "@octokit/webhooks-methods";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { type Outpass, type Site, serve, startOutpass, until } from "../support/index.js";
import { hooksApp } from "./app.js";

const [secret, stranger, forwardSecret] = Array.from(
  { length: 3 },
  () => `whsec_${randomBytes(32).toString("base64")}`,
);

/** The headers that each provider's own package makes. */
const signers = {
  stripe: async (secret, payload, _id, timestamp) => ({
    "Stripe-Signature": Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }),
  }),
  github: async (secret, payload) => ({
    "X-Hub-Signature-256": await sign(secret, payload),
    "X-GitHub-Delivery": randomUUID(),
  }),
  standard: async (secret, payload, id, timestamp) => ({
    "webhook-id": id,
    "webhook-timestamp": String(timestamp),
    "webhook-signature": new Webhook(secret).sign(id, new Date(timestamp * 1000), payload),
  }),
};

const newEvent = (id = `evt_${randomUUID()}`) => ({ id, body: `{ "id": "${id}",\r\n "name": "Zoë 🎉", "n": 1.0 }\n` });

async function deliver(node: Outpass, scheme: string, { id, body }, { key = secret, age = 0 } = {}): Promise<number> {
  const headers = await signers[scheme](key, body, id, Math.floor(Date.now() / 1000) - age);
  return (await fetch(`${node.address}/v1/webhooks/${scheme}`, { method: "POST", headers, body })).status;
}

describe.each(["sqlite", "postgres"] as const)("on %s", (database) => {
  let app: Site;
  let server: Outpass;
  let config: string;
  let received: { id: string; body: string }[];
  let work: () => Promise<void>;

  beforeAll(async () => {
    app = await serve(
      hooksApp(forwardSecret, (id, body) => {
        received.push({ id, body: body.toString() });
        return work();
      }).set("env", "test"),
    );
    const source = (scheme) => `[webhooks.${scheme}]
      scheme = "${scheme}"
      secrets = ["env:PROVIDER_SECRET"]
      forward_to = "http://127.0.0.1:${app.port}/hooks/billing"
      forward_secret = "env:HOOK_SECRET"\n`;
    config = Object.keys(signers).map(source).join("");
    server = await startOutpass({ database, config, env: { PROVIDER_SECRET: secret, HOOK_SECRET: forwardSecret } });
  });
  beforeEach(() => {
    received = [];
    work = async () => {};
  });
  afterAll(() => Promise.all([server?.stop(), app?.stop()]));

  test.each(Object.keys(signers))("an event signed by the %s package runs until the app accepts it", async (scheme) => {
    const event = newEvent();
    expect(await deliver(server, scheme, event, { key: stranger })).toBe(401);
    if (scheme !== "github") expect(await deliver(server, scheme, event, { age: 301 })).toBe(401);
    work = () => Promise.reject(new Error("the app's database is down"));
    expect(await deliver(server, scheme, event, { age: 60 })).toBe(503);
    work = async () => {};
    expect(await deliver(server, scheme, event, { age: 30 })).toBe(200);
    expect(await deliver(server, scheme, event)).toBe(200);
    expect(received).toEqual(Array(2).fill({ id: received[0].id, body: event.body }));
  });

  test("after a crash the first retry runs, and after another a later one does not", async () => {
    const event = newEvent();
    work = () => new Promise(() => {});
    const cutOff = deliver(server, "stripe", event).catch(() => "cut off");
    await until("the app to be called", () => received.length);
    await server.kill();
    expect(await cutOff).toBe("cut off");

    work = async () => {};
    await server.start();
    expect(await deliver(server, "stripe", event)).toBe(200);
    await server.restart();
    expect(await deliver(server, "stripe", event)).toBe(200);
    expect(received).toEqual(Array(2).fill({ id: received[0].id, body: event.body }));
  });

  test("the largest bodies, many at once, stay within 100 MB", async () => {
    const node = await startOutpass({ config, env: server.env });
    onTestFinished(() => node.stop());
    const send = async (megabytes: number) => {
      const body = Buffer.alloc(megabytes << 20);
      return (await fetch(`${node.address}/v1/webhooks/github`, { method: "POST", body })).status;
    };
    expect(await Promise.all([25, 24, 9, 25, 1, 17, 25, 3].map(send))).toEqual(Array(8).fill(401));
    expect(await deliver(node, "github", { body: randomUUID().padEnd(25 << 20) })).toBe(200);
    expect(received[0].body).toHaveLength(25 << 20);
    const peakKilobytes = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${node.pid}/status`, "utf8"))[1]);
    expect(peakKilobytes).toBeLessThan(100_000);
  });
});
