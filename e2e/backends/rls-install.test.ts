import { randomUUID } from "node:crypto";
import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { supabaseDatabase } from "../issuers/supabase-database.js";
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
  const noRole = await rls("install", "--url", url, "--grant-to", "absent");
  expect([noRole.code, noRole.stderr]).toEqual([2, expect.stringContaining('CREATE ROLE "absent" LOGIN')]);
  expect(await query(url, "select to_regrole('anon') as role, to_regnamespace('auth') as schema")).toEqual([
    { role: null, schema: null },
  ]);

  const { code, stdout } = await rls("install", "--url", url);
  expect([code, stdout.match(/^Created/gm).length]).toEqual([0, 16]);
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

test("a role that may add the functions nowhere is told so, and one that owns only auth gets them there", async () => {
  const role = new URL(await postgres.createDatabase()).username;
  const adminUrl = postgres.superuserUrl(role);
  await query(adminUrl, `alter database ${role} owner to postgres; create schema auth`);
  const url = adminUrl.replace("postgres@", `${role}@`);
  const refused = await rls("install", "--url", url);
  expect([refused.code, refused.stderr]).toEqual([2, expect.stringContaining("may neither create a schema")]);
  await query(adminUrl, `alter schema auth owner to ${role}`);
  expect(JSON.parse((await rls("install", "--url", url, "--json")).stdout)).toMatchObject({ schema: "auth" });
});

test("as hosted Supabase's postgres, the functions get a schema of their own, and rls check knows them", async () => {
  const { url } = await supabaseDatabase(postgres);
  const inAuth = "select pg_get_functiondef(oid) from pg_proc where pronamespace = 'auth'::regnamespace order by 1";
  const before = await query(url, inAuth);
  for (const run of ["first", "again"]) {
    const { code, stdout } = await rls("install", "--url", url);
    expect([code, stdout], run).toEqual([0, expect.stringContaining("write outpass_auth.user_id()")]);
  }
  await query(url, (await rls("install", "--print")).stdout);
  expect(await query(url, inAuth)).toEqual(before);

  await query(
    url,
    `create table plans (org text); insert into plans values ('acme'), ('globex');
     alter table plans enable row level security; revoke truncate on plans from anon, authenticated;
     create policy own on plans using (org = outpass_auth.org_id())`,
  );
  const asAcme = `set role authenticated; set request.jwt.claims = '{"organization_id": "acme"}'`;
  const client = await connect(url);
  expect((await client.query(asAcme).then(() => client.query("table plans"))).rows).toEqual([{ org: "acme" }]);

  const check = async (...flags) => JSON.parse((await rls("check", "--url", url, "--json", ...flags)).stdout);
  const { roles, errors, warnings } = await check();
  expect([roles, errors]).toEqual([["anon", "authenticated"], []]);
  expect(warnings.map(({ fix }) => fix)).toEqual([expect.stringContaining("(SELECT outpass_auth.org_id())")]);
  await query(url, "create policy anyone on plans for insert with check (outpass_auth.role() = 'authenticated')");
  expect((await check()).errors.map(({ rule }) => rule)).toEqual(["always_true_write"]);
  expect((await check("--role", new URL(url).username)).errors[0].rule).toBe("role_bypasses_rls");
});
