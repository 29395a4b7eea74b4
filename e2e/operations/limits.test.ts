import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { freePort, newLogin, startOutpass } from "../support/index.js";
import { metricsAt } from "./nodes.js";
import { RawClient } from "./raw-client.js";

const KIB = 1024;
let server;
let token;

beforeAll(async () => {
  server = await startOutpass();
  token = await server.serviceKey();
});
afterAll(() => server?.stop());

const post = (path, body) =>
  fetch(server.address + path, { method: "POST", headers: { Authorization: `Bearer ${token}` }, body });

describe.concurrent("slow clients", () => {
  function drip(client) {
    const timer = setInterval(() => client.socket.write(" "), 500);
    client.socket.on("close", () => clearInterval(timer));
  }

  async function expectTenSeconds(client) {
    const seconds = await client.secondsOpen();
    expect(seconds).toBeGreaterThan(9);
    expect(seconds).toBeLessThan(20);
  }

  test("a hundred that say nothing are dropped after 10 s, and hold up nobody", async () => {
    const silent = await Promise.all(Array.from({ length: 100 }, () => RawClient.to(server)));
    expect((await server.call("GET", "/v1/me", { token })).status).toBe(200);
    expect(silent.filter((client) => client.socket.destroyed)).toEqual([]);
    await Promise.all(silent.map(expectTenSeconds));
  });

  test("a head that trickles in gets 10 s in all", async () => {
    const client = await RawClient.to(server);
    client.socket.write("GET /healthz HTTP/1.1\r\nX-Slow: a");
    drip(client);
    await expectTenSeconds(client);
    expect(client.received).not.toContain("200");
  });

  test("a body that trickles in gets 10 s in all, and then an error that says so", async () => {
    const client = await RawClient.to(server);
    client.sendHead("POST /v1/signin/password", { Origin: server.url, "Content-Length": 1000 });
    drip(client);
    await expectTenSeconds(client);
    expect(await client.status()).toBe(400);
    expect(client.received).toContain("within 10 s");
  });

  test("one that asks and never reads the answers is dropped", async ({ onTestFinished }) => {
    const port = await freePort();
    const watched = await startOutpass({ config: `[metrics]\nlisten = "127.0.0.1:${port}"` });
    onTestFinished(() => watched.stop());
    const client = await RawClient.to(watched);
    onTestFinished(() => void client.socket.destroy());
    client.socket.pause();
    // More than the kernel's buffers take.
    for (let count = 0; count < 300; count++) client.sendHead("GET /openapi.json");
    await expect.poll(async () => (await metricsAt(port)).outpass_connections).toBeGreaterThan(0);
    await expect
      .poll(async () => (await metricsAt(port)).outpass_connections, { timeout: 45_000, interval: 500 })
      .toBe(0);
  });
});

describe("oversized requests", () => {
  async function statusFor(line, headers) {
    const client = await RawClient.to(server);
    client.sendHead(line, headers);
    return client.status().finally(() => client.socket.destroy());
  }

  test("a head may have 32 KiB", async () => {
    expect(await statusFor("GET /healthz", { Cookie: "a".repeat(31 * KIB) })).toBe(200);
    expect(await statusFor("GET /healthz", { Cookie: "a".repeat(33 * KIB) })).toBe(431);
    expect(await statusFor(`GET /healthz?${"a".repeat(33 * KIB)}`, {})).toBe(431);
  });

  test("a head of very many headers is refused", async () => {
    const many = Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`X-${index}`, "a"]));
    expect(await statusFor("GET /healthz", many)).toBe(431);
  });

  test("a JSON body may have 64 KiB", async () => {
    const body = JSON.stringify({ name: "Padded" });
    expect((await post("/v1/service-keys", body.padEnd(64 * KIB))).status).toBe(201);
    const refused = await post("/v1/service-keys", body.padEnd(64 * KIB + 1));
    expect(refused.status).toBe(413);
    expect(await refused.json()).toMatchObject({ code: "too_large", detail: expect.stringContaining("65536") });
  });

  test("a body that is declared too large is refused before it is sent", async () => {
    expect(await statusFor("POST /v1/signup", { Origin: server.url, "Content-Length": 2 ** 32 })).toBe(413);
  });

  test("a body in chunks is refused as it passes the limit, before it ends", async () => {
    const client = await RawClient.to(server);
    client.sendHead("POST /v1/signup", { Origin: server.url, "Transfer-Encoding": "chunked" });
    for (let count = 0; count < 65; count++) client.socket.write(`400\r\n${" ".repeat(KIB)}\r\n`);
    expect(await client.status()).toBe(413);
    client.socket.destroy();
  });

  test.each([
    ["arrays", "[", "]"],
    ["objects", '{"a":', "}"],
  ])("%s nested 10,000 deep are refused, in a body and in a JWT", async (_, open, close) => {
    const nested = (depth) => `${open.repeat(depth)}0${close.repeat(depth)}`;
    const user = (depth) => `{"email":"${newLogin().email}","claims":{"a":${nested(depth)}}}`;
    expect((await post("/v1/users", user(10))).status).toBe(201);
    const refused = await post("/v1/users", user(10_000));
    expect([refused.status, (await refused.json()).code]).toEqual([400, "invalid_request"]);

    // As deep as fits in a token.
    const parts = [
      '{"alg":"HS256"}',
      `{"extension_id":${nested(Math.floor(12_000 / (open.length + 1)))}}`,
      "signature",
    ];
    const jwt = parts.map((part) => Buffer.from(part).toString("base64url")).join(".");
    expect((await server.call("GET", "/v1/me", { token: jwt })).status).toBe(401);
    expect((await server.call("GET", "/v1/me", { token })).status).toBe(200);
  });
});
