import { randomBytes } from "node:crypto";
import { authenticate, createServiceClient, type ServiceClient } from "@outpass/sdk/server";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { type Outpass, serve, startOutpass } from "../support/index.js";

// As an issuer's ids can be.
const user_id = "auth0|a/b?c";
let server: Outpass;
let client: ServiceClient;
beforeAll(async () => {
  server = await startOutpass({ config: '[[routes]]\npath = "/reports"\nallow = ["plugin_token"]' });
  client = createServiceClient({ url: server.address, key: `${await server.serviceKey()}\r\n` });
  await client.call("POST", "/v1/users", { body: { id: user_id, email: "ada@example.com" } });
  await client.call("POST", "/v1/orgs", { body: { id: "acme", name: "Acme", user_id } });
});
afterAll(() => server?.stop());

const me = async ({ token }) => (await server.call("GET", "/v1/me", { token })).body;

test("issues and revokes a task token", async () => {
  const issued = await client.taskTokens.issue({ user_id, task_id: "t1" });
  expect(await me(issued)).toMatchObject({ kind: "task_token", user_id, task_id: "t1" });
  await client.taskTokens.revoke(issued.id);
  expect(await me(issued)).toMatchObject({ code: "token_revoked" });
});

test("issues a plugin token, which `audience` holds to its plugin", async () => {
  const scopes = ["reports:read"];
  await client.call("POST", "/v1/plugins", {
    body: { id: "viewer", name: "Viewer", origin: "https://viewer.example", scopes },
  });
  const grant = { user_id, org_id: "acme", plugin_id: "viewer", scopes };
  await client.call("PUT", "/v1/orgs/{org}/installations/{plugin}", {
    path: { org: "acme", plugin: "viewer" },
    body: { scopes },
  });
  const { token } = await client.pluginTokens.issue(grant);
  const request = new Request("http://localhost/reports", { headers: { Authorization: `Bearer ${token}` } });
  expect(await authenticate(request, { url: server.address, audience: "viewer" })).toMatchObject(grant);
  const refusal = await authenticate(request, { url: server.address, audience: "other" });
  expect(await refusal.json()).toMatchObject({ status: 401, code: "invalid_audience" });
});

test("hands a session to an extension, and ends it with its parent", async () => {
  await client.call("POST", "/v1/extensions", { body: { id: "notes", name: "Notes", chrome_ids: ["a".repeat(32)] } });
  const issue = (parent_ref) => client.extensionSessions.issue({ user_id, extension: "notes", parent_ref });
  const [laptop, desktop] = [await issue("laptop"), await issue("desktop")];
  await client.signOut({ user_id, parent_ref: "laptop" });
  expect([await me(laptop), await me(desktop)]).toMatchObject([{ code: "token_revoked" }, { user_id }]);
});

test("keeps a secret in the vault", async () => {
  const value = `é "${randomBytes(16).toString("hex")}"\n`;
  await client.vault.put(user_id, "bank", value);
  expect(await client.vault.get(user_id, "bank")).toBe(value);
  await client.vault.delete(user_id, "bank");
  expect(await client.vault.get(user_id, "bank")).toBeNull();
});

test("calls any route, and no name can lead a call to another", async () => {
  for (const name of ["", ".", "..", undefined]) {
    await expect(client.vault.delete(user_id, name)).rejects.toMatchObject({
      code: "invalid_request",
      status: undefined,
    });
  }
  const { items } = await client.call("GET", "/v1/orgs/{org}/members", {
    path: { org: "acme" },
    query: { limit: 1, cursor: undefined },
  });
  expect(items).toMatchObject([{ user_id, role: "owner" }]);
});

test("a failure is an OutpassError", async () => {
  await expect(client.taskTokens.issue({ user_id: "nobody", task_id: "t1" })).rejects.toMatchObject({
    name: "OutpassError",
    code: "not_found",
    status: 404,
  });
  const wrongPlace = await serve((request, response) => request.method === "GET" || response.end("{}"));
  onTestFinished(wrongPlace.stop);
  const key = await server.serviceKey();
  const lost = createServiceClient({ url: wrongPlace.url, key });
  await expect(lost.taskTokens.revoke("1")).rejects.toMatchObject({ code: "bad_response" });
  await expect(lost.taskTokens.issue({ user_id, task_id: "t1" })).rejects.toMatchObject({ code: "bad_response" });
  const hasty = createServiceClient({ url: wrongPlace.url, key, timeoutMs: 200 });
  await expect(hasty.vault.get(user_id, "bank")).rejects.toMatchObject({ code: "timeout" });
  expect(() => createServiceClient({ url: server.address, key: undefined })).toThrow("service-key create");
});
