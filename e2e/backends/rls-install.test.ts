import { randomUUID } from "node:crypto";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { type Postgres, query, startPostgres } from "../support/index.js";
import { appDatabase, rls } from "./database.js";

let postgres: Postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

const everything = `select auth.uid(), auth.role(), auth.jwt(), auth.user_id(), auth.org_id(), auth.task_id(),
  auth.has_scope('read')`;
const nobody = { uid: null, role: null, jwt: null, user_id: null, org_id: null, task_id: null, has_scope: false };

async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function readWith(client, settings) {
  await client.query("begin; set local role authenticated");
  for (const setting of Object.entries(settings)) await client.query("select set_config($1, $2, true)", setting);
  const { rows } = await client.query(everything);
  await client.query("commit");
  return rows[0];
}

// Roles belong to the whole cluster, so this test has to be the first.
test("installs all or nothing, needs no superuser, and can run again", async () => {
  const url = await postgres.createDatabase();
  const refused = await rls("install", "--url", url);
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining("permission denied to create role")]);

  await query(postgres.superuserUrl(), `alter role ${new URL(url).username} createrole`);
  expect((await rls("install", "--url", url, "--grant-to", "absent")).code).toBe(2);
  expect(await query(url, "select to_regrole('anon') as role, to_regnamespace('auth') as schema")).toEqual([
    { role: null, schema: null },
  ]);

  const { code, stdout } = await rls("install", "--url", url);
  expect([code, stdout.match(/^Created/gm).length]).toEqual([0, 9]);
  expect(await readWith(await connect(url), {})).toEqual(nobody);
  const powers = "select rolcanlogin or rolinherit or rolbypassrls as any from pg_roles where rolname ~ '^(anon|auth)'";
  expect(await query(url, powers)).toEqual([{ any: false }, { any: false }]);
  expect(await rls("install", "--url", url)).toMatchObject({
    code: 0,
    stdout: "The roles and functions are in place.\n",
  });
});

test("the functions read the claims, and nothing once the connection has served someone", async () => {
  const client = await connect((await appDatabase(postgres)).appUrl);
  const sub = randomUUID();
  const jwt = { sub, role: "authenticated", organization_id: "acme", task_id: "t1", scopes: ["read"] };
  const read = (claims) => readWith(client, { "request.jwt.claims": JSON.stringify(claims) });
  expect(await read(jwt)).toEqual({
    uid: sub,
    role: "authenticated",
    jwt,
    user_id: sub,
    org_id: "acme",
    task_id: "t1",
    has_scope: true,
  });
  expect(await read({ sub: "auth0|12", scopes: ["read_write"] })).toMatchObject({
    uid: null,
    user_id: "auth0|12",
    has_scope: false,
  });
  expect(await read({ sub: `${sub}\n` })).toMatchObject({ uid: null });
  expect(await read({ sub: null, organization_id: null, scopes: null })).toMatchObject({ ...nobody, jwt: {} });
  const older = { "request.jwt.claim.sub": sub, "request.jwt.claim.role": "anon", "request.jwt.claim": "{}" };
  expect(await readWith(client, older)).toMatchObject({ uid: sub, role: "anon", jwt: {} });

  expect((await client.query("select current_setting('request.jwt.claims') as left")).rows).toEqual([{ left: "" }]);
  expect(await readWith(client, {})).toEqual(nobody);
});

test("--print gives SQL that leaves existing roles and functions alone", async () => {
  const role = new URL(await postgres.createDatabase()).username;
  const url = postgres.superuserUrl(role);
  const uid = randomUUID();
  await query(
    url,
    `alter role anon connection limit 7; create role "Web ""app""";
     create schema auth; create function auth.uid() returns uuid language sql return '${uid}'::uuid`,
  );
  await query(url, (await rls("install", "--print", "--grant-to", 'Web "app"')).stdout);
  expect(await readWith(await connect(url), {})).toEqual({ ...nobody, uid });
  const roles = `select rolconnlimit, pg_has_role('Web "app"', oid, 'member') as granted from pg_roles where rolname = 'anon'`;
  expect(await query(url, roles)).toEqual([{ rolconnlimit: 7, granted: true }]);
});
