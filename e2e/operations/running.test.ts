import { afterAll, beforeAll, expect, test } from "vitest";
import { freePort, startOutpass, until } from "../support/index.js";
import { everyKindConfig, issue, issueEveryKind, statuses, verify } from "./credentials.js";
import { logOf, metricsAt } from "./nodes.js";
import { RawClient } from "./raw-client.js";

let server;
let port;
let credentials;

beforeAll(async () => {
  port = await freePort();
  server = await startOutpass({ config: `${everyKindConfig}\n[metrics]\nlisten = "127.0.0.1:${port}"` });
  credentials = await issueEveryKind(server);
});
afterAll(() => server?.stop());

/** A node also finds its own changes in the log, and until it has, what they touch may leave its cache once more. */
async function catchUpWithLog() {
  const readAt = async () => (await metricsAt(port)).outpass_change_log_read_timestamp_seconds;
  // The first read to end may have begun before the change.
  for (let reads = 0; reads < 2; reads++) {
    const last = await readAt();
    await until("a read of the change log", async () => (await readAt()) > last);
  }
}

test("metrics are on their own listener, which serves nothing else", async () => {
  const answer = await fetch(`http://127.0.0.1:${port}/metrics`);
  expect(answer.headers.get("Content-Type")).toContain("application/openmetrics-text");
  expect(await answer.text()).toMatch(/# EOF\n$/);
  expect((await server.call("GET", "/metrics")).status).toBe(404);
  expect((await fetch(`http://127.0.0.1:${port}/v1/me`)).status).toBe(404);
});

test("metrics count checks and refusals", async () => {
  const credential = await issue(server, "personal_token");
  await catchUpWithLog();
  await verify(server, credential);
  const before = await metricsAt(port);
  for (let count = 0; count < 3; count++) await verify(server, credential);
  await verify(server, { headers: {} });
  const after = await metricsAt(port);
  const growth = (name) => after[name] - (before[name] ?? 0);
  expect(growth("outpass_cache_hits_total")).toBe(3);
  expect(growth('outpass_refusals_total{code="missing_credential"}')).toBe(1);
  expect(after['outpass_responses_total{status="201"}']).toBeGreaterThan(0);
  expect(after.outpass_change_log_read_timestamp_seconds).toBeGreaterThan(Date.now() / 1000 - 30);
});

test("a revocation leaves other credentials in the cache", async () => {
  const doomed = await issue(server, "personal_token");
  await catchUpWithLog();
  await statuses(server, credentials);
  await server.admin("DELETE", doomed.revokeAt);
  expect((await verify(server, doomed)).status).toBe(401);
  await catchUpWithLog();
  const before = await metricsAt(port);
  await statuses(server, credentials);
  // Subjects share the slots of a table, so by rare chance one is read again.
  expect((await metricsAt(port)).outpass_cache_misses_total - before.outpass_cache_misses_total).toBeLessThanOrEqual(1);
});

test("a request is logged as JSON under the id that its answer carries, without its query", async () => {
  const answers = [await server.call("GET", "/v1/users?cursor=private"), await server.call("GET", "/v1/users")];
  const [id, otherId] = answers.map(({ headers }) => headers.get("X-Request-Id"));
  expect(id).toMatch(/^[0-9a-f]{16}$/);
  expect(otherId).not.toBe(id);
  expect(await until("the log line", () => logOf(server).find((line) => line.span?.id === id))).toMatchObject({
    level: "INFO",
    timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
    status: 401,
    code: "missing_credential",
    span: { method: "GET", path: "/v1/users", address: "127.0.0.1" },
  });
  expect(server.logs).not.toContain("private");
});

test("neither logs nor metrics hold a token", async () => {
  const printed = server.logs + JSON.stringify(await metricsAt(port));
  for (const { headers } of credentials.values()) {
    const tokens = Object.values(headers)
      .join(" ")
      .match(/[\w.-]{30,}/g);
    for (const token of tokens) expect(printed).not.toContain(token);
  }
});

test("SIGTERM turns new clients away, finishes a request in flight and saves when tokens were used", async () => {
  const { id: user_id } = await server.createUser();
  const used = await server.admin("POST", "/v1/personal-tokens", { user_id });
  const body = JSON.stringify({ user_id });
  const [inFlight, idle] = [await RawClient.to(server), await RawClient.to(server)];
  idle.sendHead("GET /healthz");
  expect(await idle.status()).toBe(200);
  const headers = { Authorization: `Bearer ${await server.serviceKey()}`, "Content-Length": body.length };
  inFlight.sendHead("POST /v1/personal-tokens", { ...headers, Expect: "100-continue" });
  await until("the server to ask for the body", () => inFlight.received.includes("100 Continue"));
  expect((await server.call("GET", "/v1/me", { token: used.token })).status).toBe(200);

  const exited = server.kill("SIGTERM");
  await idle.secondsOpen();
  await expect(RawClient.to(server)).rejects.toMatchObject({ code: "ECONNREFUSED" });
  inFlight.socket.write(body);
  expect(await inFlight.status()).toBe(201);
  await inFlight.secondsOpen();
  expect(await exited).toBe(0);

  await server.start();
  const { items } = await server.admin("GET", `/v1/personal-tokens?user_id=${user_id}`);
  expect(items.find(({ id }) => id === used.id).last_used_at).toEqual(expect.any(String));
  const { token } = JSON.parse(inFlight.received.slice(inFlight.received.indexOf("{")));
  expect((await server.call("GET", "/v1/me", { token })).status).toBe(200);
});
