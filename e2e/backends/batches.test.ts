// Checks that share a call to the real server. middleware.test.ts holds each check to its meaning.
import { AsyncLocalStorage } from "node:async_hooks";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { getRequestListener } from "@hono/node-server";
import { authenticate, expressAuth, honoAuth } from "@outpass/sdk/server";
import express from "express";
import { Hono } from "hono";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { makeCertificates } from "../operations/certificates.js";
import { freePort, makeDirectory, removeDirectory, repository, serve } from "../support/index.js";
import { startBetween } from "./between.js";
import { type Callers, send, startCallers } from "./callers.js";
import { startDaemon } from "./daemon.js";
import { withTicket } from "./socket-client.js";

let callers: Callers;
beforeAll(async () => {
  callers = await startCallers();
});
afterAll(() => callers?.server.stop());

const UNKNOWN = { Authorization: "Bearer unknown" };

async function ask(options, headers = {}, path = "/api/jobs") {
  const verdict = await authenticate(new Request(`http://localhost${path}`, { headers }), options);
  return verdict instanceof Response ? `${verdict.status} ${(await verdict.json()).code}` : verdict.credential_id;
}
const atOnce = (options, ...all) => Promise.all(all.map((headers) => ask(options, headers)));

async function newBetween() {
  const between = await startBetween(callers.server.address);
  onTestFinished(between.stop);
  return between;
}

/** Options whose checks have begun to go in batches. */
async function batching(more = {}) {
  const between = await newBetween();
  const options = { url: between.url, onError: vi.fn(), ...more };
  await expect.poll(() => ask(options).then(() => between.batches.flat().length)).toBeGreaterThan(0);
  Object.assign(between, { batches: [], singles: 0 });
  return { between, options };
}

/** A key that the server has in memory, and that may make `requests` more. */
async function keyFor(options, requests) {
  const key = await callers.newKey({ rate_limit: { requests: requests + 1, seconds: 36_000 } });
  expect(await ask(options, key.headers)).toBe(key.id);
  return key;
}

test("callers who share a batch each get their own answer, and count once", async () => {
  const { between, options } = await batching();
  const [limited, unseen] = [await keyFor(options, 30), await callers.newKey({})];
  const mixed = Array.from({ length: 50 }, () => [limited.headers, UNKNOWN, unseen.headers, {}]);
  const outcomes = await atOnce(options, ...mixed.flat());
  const of = (place) => outcomes.filter((_, index) => index % 4 === place).sort();
  expect(of(0)).toEqual([...Array(20).fill("429 rate_limited"), ...Array(30).fill(limited.id)].sort());
  expect([1, 2, 3].map((place) => [...new Set(of(place))])).toEqual([
    ["401 invalid_token"],
    [unseen.id],
    ["401 missing_credential"],
  ]);
  expect([Math.max(...between.batches.map((batch) => batch.length)), between.singles]).toEqual([16, 0]);

  await callers.server.admin("DELETE", `/v1/credentials/${unseen.id}`);
  expect(await atOnce(options, unseen.headers, unseen.headers)).toEqual(Array(2).fill("401 token_revoked"));
});

test("a ticket that shares a batch is spent once", async () => {
  const { options } = await batching();
  const path = await withTicket(callers.server, "/api/live", callers.as.personal);
  const outcomes = await Promise.all([1, 2, 3].map(() => ask(options, {}, path)));
  expect(outcomes.filter((outcome) => outcome === "401 invalid_token")).toHaveLength(2);
});

test("large headers fill several batches, and the largest go by themselves", async () => {
  const { between, options } = await batching();
  const key = await keyFor(options, 100);
  const padded = (bytes) => ({ ...key.headers, "X-Padding": "é".repeat(bytes) });
  const outcomes = await atOnce(options, padded(13_000), ...Array(20).fill(padded(5000)));
  expect([[...new Set(outcomes)], between.singles]).toEqual([[key.id], 1]);
  expect(between.batches.map((batch) => batch.length).sort()).toEqual([1, 2, 6, 6, 6]);
});

test("a check that hangs holds up no other, and ends at its own time limit", async () => {
  const { between, options } = await batching({ timeoutMs: 3000 });
  const key = await keyFor(options, 100);
  between.fate = (checks) => (checks.length === 1 && checks[0].includes(UNKNOWN.Authorization) ? "hang" : "pass");
  const [slow, quick] = [ask(options, UNKNOWN), ask(options, key.headers)];
  expect([await Promise.race([slow, quick]), await Promise.race([slow, ask(options, key.headers)])]).toEqual([
    key.id,
    key.id,
  ]);
  expect(await slow).toBe("503 unavailable");
  expect(options.onError.mock.calls).toEqual([[expect.objectContaining({ code: "timeout" })]]);
  expect([await ask(options, key.headers), between.singles]).toEqual([key.id, 0]);
});

test("a batch whose answer is lost is not sent again", async () => {
  const { between, options } = await batching();
  const { id, headers } = await keyFor(options, 3);
  between.fate = () => "lose the answer";
  expect(await atOnce(options, headers, headers)).toEqual(Array(2).fill("503 unavailable"));
  // Checks go by themselves for as long as batches are lost.
  expect([await ask(options, headers), await ask(options, headers)]).toEqual([id, "429 rate_limited"]);
  expect(between.singles).toBe(2);
});

test("batches resume soon after one was lost", async () => {
  const { between, options } = await batching();
  between.fate = () => "lose the answer";
  expect(await ask(options)).toBe("503 unavailable");
  Object.assign(between, { batches: [], fate: () => "pass" });
  await expect.poll(() => ask(options).then(() => between.batches.flat().length)).toBeGreaterThan(0);
});

test.each([307, 403, 404, 413])(
  "the checks of a batch that is turned away with %i go by themselves",
  async (status) => {
    const { between, options } = await batching();
    const { id, headers } = await keyFor(options, 2);
    between.fate = () => status;
    expect(await atOnce(options, headers, headers)).toEqual([id, id]);
    expect([await ask(options, headers), between.singles]).toEqual(["429 rate_limited", 3]);
  },
);

test.each([200, 502])("a batch that something else answers with %i gets 503", async (status) => {
  const { between, options } = await batching();
  between.fate = () => status;
  expect([await atOnce(options, {}, {}), between.singles]).toEqual([Array(2).fill("503 unavailable"), 0]);
  expect(await ask(options)).toBe("401 missing_credential");
});

test.each([404, 200, 502, "hang"])("no check is lost to a proxy that has no way for batches (%s)", async (fate) => {
  const between = await newBetween();
  between.fate = () => fate;
  const key = await callers.newKey({});
  for (let turn = 0; turn < 5; turn++) expect(await ask({ url: between.url }, key.headers)).toBe(key.id);
  expect(between.batches).toEqual([[]]);
});

describe("each check stays a fetch of its own", () => {
  async function expectNoBatch(url, between, more = {}) {
    for (let turn = 0; turn < 5; turn++) await atOnce({ url, ...more }, {}, {});
    expect([between.batches, between.singles]).toEqual([[], 10]);
  }

  test("with batch: false", async () => {
    const between = await newBetween();
    await expectNoBatch(between.url, between, { batch: false });
  });

  test("on Cloudflare Workers", async () => {
    const between = await newBetween();
    vi.stubGlobal("navigator", { userAgent: "Cloudflare-Workers" });
    onTestFinished(() => void vi.unstubAllGlobals());
    await expectNoBatch(between.url, between);
  });

  test("once the app replaces fetch", async () => {
    const { between } = await batching();
    const spy = vi.spyOn(globalThis, "fetch");
    onTestFinished(() => spy.mockRestore());
    await expectNoBatch(between.url, between);
    expect(spy).toHaveBeenCalledTimes(10);
  });
});

describe("in a host", () => {
  async function host(listener) {
    const site = await serve(listener);
    onTestFinished(site.stop);
    return site.port;
  }

  test("each request goes on in its own async context, and one with a bad header fails by itself", async () => {
    const { between, options } = await batching();
    const [storage, key, held] = [new AsyncLocalStorage(), await keyFor(options, 100), []];
    const app = express().use((req, _res, next) => {
      if (req.query.note) req.headers["x-note"] = req.query.note;
      held.push(() => storage.run(req.url, next));
      if (held.length === 3) for (const release of held) release();
    });
    const port = await host(app.use(expressAuth(options), (_req, res) => res.json({ store: storage.getStore() })));
    const paths = ["/a", `/b?note=${encodeURIComponent('\r\n"],["GET","/')}`, "/c"];
    const answers = await Promise.all(paths.map((path) => send(port, `GET ${path}`, key.headers)));
    expect(answers.map(({ body }) => body.store ?? body.code)).toEqual(["/a", "invalid_request", "/c"]);
    expect(between.batches.at(-1)).toHaveLength(3);
  });

  test("Hono's headers count as earlier middleware left them, and repeated ones as Hono joins them", async () => {
    const { options } = await batching();
    const key = await keyFor(options, 100);
    const app = new Hono().use((c, next) => {
      if (c.req.path === "/add") c.req.raw.headers.set("Authorization", key.headers.Authorization);
      if (c.req.path === "/drop") c.req.raw.headers.delete("Authorization");
      if (c.req.path === "/replace") c.req.raw = new Request(c.req.url);
      return next();
    });
    const port = await host(getRequestListener(app.use(honoAuth(options), async (c) => c.json({})).fetch));
    const status = async (path, headers) => (await send(port, `GET ${path}`, headers)).status;
    expect([await status("/", key.headers), await status("/add", {})]).toEqual([200, 200]);
    expect([await status("/drop", key.headers), await status("/replace", key.headers)]).toEqual([401, 401]);
    const socket = connect(port, "127.0.0.1");
    const twice = `Authorization: Basic YTpi\r\nAuthorization: ${key.headers.Authorization}`;
    socket.write(`GET / HTTP/1.1\r\nHost: localhost\r\n${twice}\r\nConnection: close\r\n\r\n`);
    expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 401/);
    socket.destroy();
  });
});

test("batches pass nginx over TLS, which closes connections as it likes, and keep no process alive", async () => {
  const [directory, port, between] = [makeDirectory(), await freePort(), await newBetween()];
  onTestFinished(() => removeDirectory(directory));
  makeCertificates(directory);
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const nginx = await startDaemon(port, "nginx", ["-p", ".", "-c", "nginx.conf", "-e", "stderr"], {
    "nginx.conf": `daemon off; pid pid; error_log stderr; events {} http { access_log off; ${paths.join(" ")}
      server { listen 127.0.0.1:${port} ssl; keepalive_requests 3; keepalive_timeout 600s;
        ssl_certificate ${directory}/good.crt; ssl_certificate_key ${directory}/good.key;
        location /auth/ { proxy_pass ${between.url}/; } } }`,
  });
  onTestFinished(nginx.stop);
  const key = await callers.newKey({});
  const script = `import { authenticate } from "@outpass/sdk/server";
    const request = () => new Request("http://localhost/api/jobs", { headers: JSON.parse(process.argv[2]) });
    const seen = new Set();
    for (let turn = 0; turn < 40; turn++) {
      const all = await Promise.all([1, 2, 3].map(() => authenticate(request(), { url: process.argv[1] })));
      for (const principal of all) seen.add(principal.credential_id);
    }
    console.log(...seen);`;
  const args = ["--input-type=module", "-e", script, `https://localhost:${port}/auth`, JSON.stringify(key.headers)];
  const env = { NODE_EXTRA_CA_CERTS: join(directory, "ca.crt") };
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: repository, env });
  expect([stdout.trim(), between.batches.at(-1)?.length]).toEqual([key.id, 3]);
});
