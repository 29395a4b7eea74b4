// Runs the files in deploy/ with only their three ports changed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { freePort, repository, type Site, serve } from "../support/index.js";
import { type Callers, send, startCallers, TASK, WEB_ORIGIN } from "./callers.js";
import { type Daemon, startDaemon } from "./daemon.js";

let callers: Callers;
let app: Site;
let reached = 0;
beforeAll(async () => {
  callers = await startCallers();
  app = await serve(async (request, response) => {
    reached += 1;
    if (request.url === "/api/crash") return request.socket.destroy();
    const identity = Object.fromEntries(Object.entries(request.headers).filter(([name]) => /^x.outpass/.test(name)));
    const echo = { identity, url: request.url, length: (await text(request)).length };
    response.writeHead(request.url === "/api/broken" ? 500 : 200, { "Content-Type": "application/json" });
    response.end(JSON.stringify(echo));
  });
});
afterAll(async () => {
  await app?.stop();
  await callers?.server.stop();
});

function deployed(name, outpassPort) {
  const file = readFileSync(join(repository, "deploy", name), "utf8");
  return file.replace(":8420", `:${outpassPort}`).replace(":3000", `:${app.port}`);
}

const proxies = {
  nginx(port, outpassPort) {
    const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
    return startDaemon(port, "nginx", ["-p", ".", "-c", "nginx.conf", "-e", "stderr"], {
      "nginx.conf": `daemon off; pid pid; events {} http { access_log off; client_max_body_size 9m; ${paths.join(" ")} include auth.conf; }`,
      "auth.conf": deployed("nginx-auth.conf", outpassPort).replace("listen 8080", `listen 127.0.0.1:${port}`),
    });
  },
  caddy(port, outpassPort) {
    return startDaemon(port, "caddy", ["run"], {
      Caddyfile: "{\nadmin off\ndefault_bind 127.0.0.1\n}\nimport Caddyfile-auth\n",
      "Caddyfile-auth": deployed("Caddyfile-auth", outpassPort).replace(":8080", `:${port}`),
    });
  },
};

const NAMES = ["kind", "user", "org", "role", "scopes", "task", "plugin"];
const identity = (values) => Object.fromEntries(NAMES.map((name) => [`x-outpass-${name}`, values[name] ?? "-"]));
const spellings = (name) => [`X-Outpass-${name}`, `X_Outpass_${name}`, `x-outpass_${name}`];
const forged = Object.fromEntries(NAMES.flatMap(spellings).map((name) => [name, "forged"]));

describe.each(Object.keys(proxies))("%s", (name) => {
  let proxy: Daemon;
  beforeAll(async () => {
    proxy = await proxies[name](await freePort(), callers.server.port);
  });
  afterAll(() => proxy?.stop());
  const call = (...request) => send(proxy.port, ...request);

  async function refused(line, headers, port = proxy.port) {
    const before = reached;
    const answer = await send(port, line, headers);
    expect(reached, line).toBe(before);
    expect(answer.headers["content-type"]).toBe("application/problem+json");
    expect(answer.body.status).toBe(answer.status);
    return { ...answer, outcome: `${answer.status} ${answer.body.code}` };
  }

  test("the app gets Outpass's identity headers, and never the client's", async () => {
    const { as, orgId, userId } = callers;
    const target = "/api/jobs/a%20b?audience=other";
    expect((await call(`GET ${target}`, { ...as.readKey, ...forged })).body).toEqual({
      identity: identity({ kind: "api_key", org: orgId, scopes: "read" }),
      url: target,
      length: 0,
    });
    const headers = { ...as.task, ...forged, Connection: "keep-alive, X-Outpass-Task" };
    expect((await call("POST /api/events", headers, "a".repeat(2_000_000))).body).toEqual({
      identity: identity({ kind: "task_token", user: userId, task: TASK }),
      url: "/api/events",
      length: 2_000_000,
    });
  });

  test("a CORS preflight gets through with no identity, and nothing else does", async () => {
    const preflight = { Origin: "http://plugin.localhost", "Access-Control-Request-Method": "POST" };
    const { status, body } = await call("OPTIONS /api/jobs", { ...preflight, ...forged, ...callers.as.adminKey });
    expect([status, body.identity]).toEqual([200, {}]);
    expect((await refused("OPTIONS /api/jobs", { Origin: preflight.Origin })).status).toBe(401);
    expect((await refused("OPTIONS /api/jobs", { "Access-Control-Request-Method": "POST" })).status).toBe(401);
    expect((await refused("POST /api/jobs", preflight)).status).toBe(401);
  });

  test("refusals arrive as themselves, and a page on another origin can read them", async () => {
    const missing = await refused("GET /api/jobs.html", { ...forged, Origin: WEB_ORIGIN });
    expect(missing.outcome).toBe("401 missing_credential");
    expect(missing.headers["www-authenticate"].match(/Bearer/g)).toHaveLength(1);
    expect(missing.headers["access-control-allow-origin"]).toBe(WEB_ORIGIN);
    const low = await refused("GET /api/billing", callers.as.readKey);
    expect([low.outcome, low.headers["www-authenticate"]]).toEqual([
      "403 insufficient_scope",
      expect.stringMatching(/^Bearer/),
    ]);
    expect((await refused("GET /api/jobs/%2e%2e/billing", callers.as.readKey)).outcome).toBe("400 invalid_request");

    const { headers } = await callers.newKey({ rate_limit: { requests: 1, seconds: 3600 } });
    expect((await call("GET /api/jobs", headers)).status).toBe(200);
    const limited = await refused("GET /api/jobs", headers);
    expect([limited.outcome, Number(limited.headers["retry-after"]) > 0]).toEqual(["429 rate_limited", true]);
  });

  test("Outpass judges the request's own method, path and origin", async () => {
    const { readKey, cookie } = callers.as;
    const lying = { ...readKey, "X-Forwarded-Method": "GET", "X-Forwarded-Uri": "/api/jobs" };
    expect((await refused("GET /api/billing", lying)).status).toBe(403);
    expect((await refused("DELETE /api/jobs/1", lying)).status).toBe(403);
    expect([400, 403]).toContain(
      (await refused("GET /api/jobs", { ...readKey, "X-HTTP-Method-Override": "DELETE" })).status,
    );
    expect((await refused("POST /api/jobs", { ...cookie, Origin: "http://other.localhost" })).status).toBe(403);
    expect((await call("POST /api/jobs", { ...cookie, Origin: WEB_ORIGIN })).status).toBe(200);
  });

  test("the app's own failures are not blamed on Outpass", async () => {
    expect((await call("GET /api/broken", callers.as.readKey)).status).toBe(500);
    expect((await call("GET /api/crash", callers.as.readKey)).status).toBe(502);
  });

  test("503 when Outpass says so, hangs or is down", async () => {
    const standIn = await serve((request, response) => {
      if (request.headers["x-forwarded-uri"] === "/hang") return;
      const headers = {
        "Content-Type": "application/problem+json",
        "X-Outpass-Error": "unavailable",
        "Retry-After": "1",
      };
      response.writeHead(503, headers).end('{"status":503,"code":"unavailable"}');
    });
    const { port, stop } = await proxies[name](await freePort(), standIn.port);
    onTestFinished(stop);
    expect(await refused("GET /", {}, port)).toMatchObject({
      outcome: "503 unavailable",
      headers: { "retry-after": "1" },
    });
    expect((await refused("GET /hang", {}, port)).outcome).toBe("503 unavailable");
    await standIn.stop();
    expect((await refused("GET /", {}, port)).outcome).toBe("503 unavailable");
  });
});
