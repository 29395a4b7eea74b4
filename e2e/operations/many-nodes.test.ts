import { randomBytes, randomUUID } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startDaemon } from "../backends/daemon.js";
import {
  freePort,
  launchChromium,
  loadStarter,
  newLogin,
  query,
  relayOutcome,
  repository,
  serve,
  sleep,
  startPostgres,
  submitPassword,
  until,
} from "../support/index.js";
import {
  cookiesOf,
  eachKind,
  everyKindConfig,
  issue,
  issueEveryKind,
  revokeEach,
  statuses,
  verify,
} from "./credentials.js";
import { logOf, newNode, sharedEnv } from "./nodes.js";

const [providerSecret, forwardSecret] = [0, 1].map(() => `whsec_${randomBytes(24).toString("base64")}`);
let postgres, nodes, nginx, app, url, config;
let onHook;

function startNginx(port) {
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  return startDaemon(port, "nginx", ["-p", ".", "-c", "nginx.conf", "-e", "stderr"], {
    "nginx.conf": `daemon off; pid pid; events {}
      http {
        access_log off; ${paths.join(" ")}
        upstream outpass { ${nodes.map((node) => `server 127.0.0.1:${node.port};`).join(" ")} }
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass http://outpass;
            proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
            add_header X-Node $upstream_addr always;
          }
        }
      }`,
  });
}

beforeAll(async () => {
  postgres = await startPostgres();
  app = await serve(async (request, response) =>
    response.writeHead(await onHook(request.headers, await text(request))).end(),
  );
  const [env, port] = [sharedEnv(await postgres.createDatabase()), await freePort()];
  url = `http://localhost:${port}`;
  config = `trusted_proxies = ["127.0.0.1/32"]
    ${everyKindConfig}
    [webhooks.billing]
    scheme = "standard"
    secrets = ["${providerSecret}"]
    forward_to = "http://127.0.0.1:${app.port}/hooks"
    forward_secret = "${forwardSecret}"`;
  nodes = await Promise.all([0, 1, 2].map(() => newNode(env, url)));
  await Promise.all(nodes.map((node) => node.start(config)));
  nginx = await startNginx(port);
});

afterAll(async () => {
  for (const part of [nginx, app, ...(nodes ?? []), postgres]) await part?.stop();
});

const viaNginx = (method, path, headers, body?) =>
  fetch(`http://127.0.0.1:${nginx.port}${path}`, { method, headers: { Origin: url, ...headers }, body });

/** Makes a request three times, which round robin sends to three nodes. */
async function onEachNode(request) {
  const answers = [await request(), await request(), await request()];
  expect(new Set(answers.map(({ headers }) => headers.get("X-Node"))).size).toBe(3);
  return answers;
}
const statusOnEachNode = async (request) => (await onEachNode(request)).map(({ status }) => status);

test("nodes that start together on an empty database migrate once, and agree on their keys", async () => {
  const database = new URL(nodes[0].env.OUTPASS_DATABASE_URL).pathname.slice(1);
  const applied = await query(postgres.superuserUrl(database), "select success from outpass._sqlx_migrations");
  const files = readdirSync(join(repository, "crates/server/migrations/postgres"));
  expect(applied).toEqual(files.map(() => ({ success: true })));
  expect(nodes.flatMap(logOf).filter(({ level }) => level === "ERROR")).toEqual([]);
  const answers = await onEachNode(() => viaNginx("GET", "/.well-known/jwks.json"));
  const [first, ...others] = await Promise.all(answers.map((answer) => answer.json()));
  expect(first.keys).toHaveLength(1);
  expect(others).toEqual([first, first]);
});

test("a person signs up, signs in, refreshes and signs out, each on whichever node is next", async () => {
  const login = JSON.stringify(newLogin());
  expect((await viaNginx("POST", "/v1/signup", {}, login)).status).toBe(201);
  let cookies = cookiesOf((await viaNginx("POST", "/v1/signin/password", {}, login)).headers);
  const me = () => viaNginx("GET", "/v1/me", cookies);
  expect(await statusOnEachNode(me)).toEqual([200, 200, 200]);

  const refresh = async () => {
    const answer = await viaNginx("POST", "/v1/session/refresh", cookies);
    cookies = cookiesOf(answer.headers);
    return answer;
  };
  expect(await statusOnEachNode(refresh)).toEqual([200, 200, 200]);
  expect(await statusOnEachNode(me)).toEqual([200, 200, 200]);

  expect((await viaNginx("POST", "/v1/signout", cookies)).status).toBe(204);
  await expect.poll(() => statusOnEachNode(me)).toEqual([401, 401, 401]);
});

test("renewals that race on three nodes all get the same working token", async () => {
  let { headers } = await issue(nodes[0], "extension_session");
  for (let round = 0; round < 5; round++) {
    const racing = [...nodes, ...nodes].map((node) => node.call("POST", "/v1/extension-sessions/refresh", { headers }));
    const answers = await Promise.all(racing);
    expect(answers.map(({ status }) => status)).toEqual(Array(6).fill(200));
    expect(new Set(answers.map(({ body }) => body.token)).size).toBe(1);
    headers = { Authorization: `Bearer ${answers[0].body.token}` };
    expect(await statusOnEachNode(() => viaNginx("GET", "/v1/me", headers))).toEqual([200, 200, 200]);
  }
});

test("every kind works at once on every node, and its revocation reaches every node", async () => {
  const [issuer, taker] = nodes;
  const credentials = await issueEveryKind(issuer);
  for (const node of nodes) expect(await statuses(node, credentials)).toEqual(eachKind(200));
  await revokeEach(taker, credentials);
  expect(await statuses(taker, credentials)).toEqual(eachKind(401));
  for (const node of nodes)
    await expect.poll(() => statuses(node, credentials), { timeout: 10_000 }).toEqual(eachKind(401));
});

test("a revocation by the command line reaches every node", async () => {
  const credential = await issue(nodes[0], "personal_token");
  const everywhere = () => Promise.all(nodes.map(async (node) => (await verify(node, credential)).status));
  expect(await everywhere()).toEqual([200, 200, 200]);
  await nodes[0].run("credential", "revoke", credential.id);
  await expect.poll(everywhere, { timeout: 10_000 }).toEqual([401, 401, 401]);
});

test("a webhook runs again after the app failed, once when two nodes get it together, and never after that", async () => {
  const [id, now, body] = [randomUUID(), new Date(), '{"type":"invoice.paid"}'];
  const signature = new Webhook(providerSecret).sign(id, now, body);
  const headers = {
    "webhook-id": id,
    "webhook-timestamp": `${Math.floor(now.getTime() / 1000)}`,
    "webhook-signature": signature,
  };
  const deliver = () => viaNginx("POST", "/v1/webhooks/billing", headers, body);
  const forwarded = [];
  let answer = () => 500;
  onHook = (headers, body) => {
    forwarded.push({ headers, body });
    return answer();
  };
  expect((await deliver()).ok).toBe(false);

  let accept;
  const accepted = new Promise((resolve) => (accept = resolve));
  answer = () => accepted;
  const slow = deliver();
  await until("the app to have the event", () => forwarded.length === 2);
  const meanwhile = deliver();
  await Promise.race([meanwhile, sleep(1000)]);
  accept(200);
  expect((await slow).status).toBe(200);
  expect((await meanwhile).headers.get("X-Node")).not.toBe((await slow).headers.get("X-Node"));

  expect(await statusOnEachNode(deliver)).toEqual([200, 200, 200]);
  expect(forwarded.map((one) => new Webhook(forwardSecret).verify(one.body, one.headers))).toEqual(
    Array(2).fill(JSON.parse(body)),
  );
  expect(forwarded[1].headers["webhook-id"]).toBe(forwarded[0].headers["webhook-id"]);
});

test("an extension in Chromium signs in by the relay, and renews its key-bound session on several nodes", async () => {
  for (const node of nodes) {
    await node.kill("SIGTERM");
    await node.start(`${config}\n[extension_sessions]\nttl = "3s"`);
    node.logs = "";
  }
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { popup } = await loadStarter(browser, nodes[0], { requireKey: true });
  const ada = await nodes[0].createUser();
  const tab = await popup.clickSignIn();
  await submitPassword(tab, ada);
  expect(await relayOutcome(tab)).toBe("delivered");
  await popup.waitForEmail(ada.email);

  const hasRenewed = (node) =>
    logOf(node).some(({ span, status }) => span?.path === "/v1/extension-sessions/refresh" && status === 200);
  const whoAmI = `import("./outpass/ui.js").then((ui) => ui.connectOutpass().fetch("${url}/v1/me")).then((answer) => answer.json())`;
  for (const deadline = Date.now() + 60_000; nodes.filter(hasRenewed).length < 2; await sleep(200)) {
    expect(Date.now(), "renewals on two nodes").toBeLessThan(deadline);
    expect(await popup.page.evaluate(whoAmI)).toMatchObject({ kind: "extension_session", user_id: ada.id });
  }
});
