import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sign } from "@octokit/webhooks-methods";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { oauthGrant } from "../oauth/tokens.js";
import {
  binary,
  endProcess,
  isRunning,
  type Outpass,
  type Postgres,
  query,
  rounds,
  serve,
  sleep,
  startOutpass,
  startPostgres,
} from "../support/index.js";
import { installPlugins } from "./installed.js";

const RESOURCE = "https://api.example.com/";
const newSecret = () => randomBytes(32).toString("base64");

/** As it is, and as the usual encodings would store it. */
function spellings(secret: string): Buffer[] {
  const bare = secret.replace(/^(whsec|tle|out[a-z]+)_/, "");
  const decoded = Buffer.from(bare, /^[0-9a-f]+$/.test(bare) ? "hex" : "base64");
  const forms = [Buffer.from(bare), decoded];
  return forms.flatMap((bytes) => [bytes, Buffer.from(bytes.toString("hex")), Buffer.from(bytes.toString("base64"))]);
}

/** Issues one token of each kind, uses it rightly and wrongly, and returns them all. */
async function useEveryToken(server: Outpass, { id: user_id, email, password }, org: string): Promise<string[]> {
  await server.admin("POST", "/v1/extensions", { id: "notes", name: "Notes" });
  const issued = [
    await server.admin("POST", "/v1/extension-sessions", { user_id, extension: "notes" }),
    await server.admin("POST", "/v1/personal-tokens", { user_id }),
    await server.admin("POST", "/v1/task-tokens", { user_id, task_id: "t1" }),
    await server.admin("POST", `/v1/orgs/${org}/api-keys`, { name: "ci", level: "read" }),
    await server.admin("POST", "/v1/service-keys", { name: "second" }),
    await server.admin("POST", `/v1/orgs/${org}/invitations`, { role: "member" }),
  ].map(({ token }) => token as string);
  const renewed = await server.call("POST", "/v1/extension-sessions/refresh", { token: issued[0] });

  const cookies = ({ headers }) => headers.getSetCookie().map((line) => line.split(";")[0]);
  const signedIn = cookies(await server.call("POST", "/v1/signin/password", { body: { email, password } }));
  const headers = { Cookie: signedIn.join("; "), Origin: server.url };
  const refreshed = cookies(await server.call("POST", "/v1/session/refresh", { headers }));
  expect((await server.call("GET", `/invitation?token=${issued[5]}`, { headers })).status).toBe(200);
  const ofBrowser = [...signedIn, ...refreshed].map((cookie) => cookie.split("=")[1]);
  expect(ofBrowser).toHaveLength(4);

  const link = new URL((await server.admin("POST", "/v1/portal-links", { user_id })).url);
  const opened = await fetch(server.address + link.pathname + link.search, { redirect: "manual" });
  const ofPortal = [...link.searchParams.values(), ...cookies(opened).map((cookie) => cookie.split("=")[1])];
  const granted = await oauthGrant(server, { id: user_id, email, password }, { resource: RESOURCE });
  const ofOauth = [granted.code, granted.access_token, granted.refresh_token];
  expect([...ofPortal, ...ofOauth]).toEqual(Array(5).fill(expect.stringMatching(/^\S{32,}$/)));

  const tokens = [...issued, renewed.body.token as string, ...ofBrowser, ...ofPortal, ...ofOauth];
  for (const token of tokens)
    for (const sent of [token, `${token}x`]) await server.call("GET", "/v1/personal-tokens", { token: sent });
  // Only its signature makes a JWT a secret.
  return tokens.map((token) => token.split(".").at(-1));
}

function bytesUnder(folder: string): Buffer {
  const files = readdirSync(folder, { withFileTypes: true }).filter((file) => file.isFile());
  const data = files.filter(({ name }) => !name.startsWith("master.key"));
  return Buffer.concat(data.map(({ name }) => readFileSync(join(folder, name))));
}

describe.each(["sqlite", "postgres"])("on %s", (engine) => {
  let postgres: Postgres | undefined;
  beforeAll(async () => {
    if (engine === "postgres") postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  async function start(config = "", env: Record<string, string> = {}): Promise<Outpass> {
    if (postgres) env.OUTPASS_DATABASE_URL = await postgres.createDatabase();
    const server = await startOutpass({ config, env });
    onTestFinished(() => server.stop());
    return server;
  }

  /** The database's own files, with its write-ahead log. */
  async function storedBytes(server: Outpass): Promise<Buffer> {
    if (!postgres) return bytesUnder(server.dataDir);
    const url = postgres.superuserUrl(new URL(server.env.OUTPASS_DATABASE_URL).pathname.slice(1));
    await query(url, "checkpoint");
    const where =
      "select current_setting('data_directory') as root, oid from pg_database where datname = current_database()";
    const [{ root, oid }] = await query(url, where);
    return Buffer.concat([`${root}/base/${oid}`, `${root}/pg_wal`].map(bytesUnder));
  }

  test("no secret is in the database's bytes or in the logs", async () => {
    const app = await serve((_request, response) => response.writeHead(500).end());
    onTestFinished(() => app.stop());
    const [provider, forward, previous, value, inBody, inUrl] = Array.from({ length: 6 }, newSecret);
    const config = `[webhooks.repos]
      scheme = "github"
      secrets = ["env:PROVIDER"]
      forward_to = "${app.url}/?key=${inUrl}"
      forward_secret = "whsec_${forward}"
      [[oauth.resources]]
      url = "${RESOURCE}"
      scopes = { "notes:read" = "Read" }\n`;
    const server = await start(config, { PROVIDER: provider, EXTENSION_TOKEN_SECRET_PREVIOUS: previous });
    const { ada, orgId, issue } = await installPlugins(server);
    const masterKey = () => readFileSync(join(server.dataDir, "master.key"), "utf8").trim();
    const secrets = [provider, forward, previous, value, inBody, inUrl, ada.password, await server.serviceKey()];

    secrets.push(...(await useEveryToken(server, ada, orgId)));

    for (const rotation of [["--now"], ["--master-key"]]) {
      const tokens = [await issue("crm"), await issue("charts")];
      for (const token of [...tokens, `${tokens[0]}x`]) await server.call("GET", "/v1/me", { token });
      await server.admin("PUT", `/v1/users/${ada.id}/secrets/bank-item`, { value });
      expect((await server.admin("GET", `/v1/users/${ada.id}/secrets/bank-item`)).value).toBe(value);
      const headers = { "X-Hub-Signature-256": await sign(provider, JSON.stringify(inBody)) };
      expect((await server.call("POST", "/v1/webhooks/repos", { headers, body: inBody })).status).toBe(503);
      secrets.push(
        ...tokens.map((token) => token.split(".")[2]),
        masterKey(),
        await server.run("keys", "plugin-secret"),
      );
      server.logs += await server.run("keys", "rotate", ...rotation);
    }
    secrets.push(masterKey());

    for (const bytes of [await storedBytes(server), Buffer.from(server.logs)]) {
      // The search does find what is not secret.
      expect(bytes.includes("bank-item")).toBe(true);
      expect(secrets.filter((secret) => spellings(secret).some((form) => bytes.includes(form)))).toEqual([]);
    }
  });

  test.each(["file", "variable"])("resealing survives kill -9, with the master key in a %s", async (place) => {
    const server = await start("", place === "variable" ? { OUTPASS_MASTER_KEY: newSecret() } : {});
    const { ada, issue } = await installPlugins(server);
    const token = await issue("crm");
    const path = (number: number) => `/v1/users/${ada.id}/secrets/item-${number}`;
    const values = Array.from({ length: 450 }, newSecret);
    const eachValue = async (work: (value: string, number: number) => Promise<unknown>) => {
      const pending = values.entries();
      await Promise.all(
        Array.from({ length: 8 }, async () => {
          for (const [number, value] of pending) await work(value, number);
        }),
      );
    };
    await eachValue((value, number) => server.admin("PUT", path(number), { value }));
    const read = async (value, number) => expect((await server.admin("GET", path(number))).value).toBe(value);
    const switches = async () =>
      (await server.admin("GET", "/v1/audit-events?limit=5")).items.filter(
        ({ action }) => action === "master_key.rotated",
      )[0]?.id;

    const next = newSecret();
    if (place === "variable") {
      server.env.OUTPASS_MASTER_KEY = `${next},${server.env.OUTPASS_MASTER_KEY}`;
      await server.restart();
    }
    let killed = 0;
    for (let round = 0; round < rounds(4, 60); round += 1) {
      const before = await switches();
      const rotation = spawn(binary, ["keys", "rotate", "--master-key"], { cwd: server.directory, env: server.env });
      // Every other kill is just after the switch to the new key, and the rest are at any moment.
      if (round % 2) await sleep(Math.random() * 200);
      else while (isRunning(rotation) && (await switches()) === before);
      await endProcess(rotation, "SIGKILL");
      killed += Number(rotation.signalCode === "SIGKILL");
      if (round % 4 < 2) await server.restart();
      for (const number of [0, 225, 449]) await read(values[number], number);
    }
    expect(killed).toBeGreaterThan(0);

    await server.run("keys", "rotate", "--master-key");
    if (place === "variable") server.env.OUTPASS_MASTER_KEY = next;
    await server.restart();
    await eachValue(read);
    expect((await server.call("GET", "/v1/me", { token })).status).toBe(200);
  });
});
