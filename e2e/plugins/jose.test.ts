import { randomBytes } from "node:crypto";
import { jwtVerify } from "jose";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Outpass, startOutpass } from "../support/index.js";
import { type Installed, installPlugins, SCOPES } from "./installed.js";
import { signOwn, verifyOffline } from "./jose.js";

// It looks like base64 and is not ASCII, and the key is still the string's own bytes.
const secret = `${randomBytes(32).toString("base64")}é`;
let server: Outpass;
let installed: Installed;

beforeAll(async () => {
  server = await startOutpass({ env: { EXTENSION_TOKEN_SECRET: secret } });
  installed = await installPlugins(server);
});
afterAll(() => server?.stop());

const check = async (token: string) => (await server.call("GET", "/v1/me", { token })).body;
const signWith = (key: string) => signOwn(key, installed.orgId, installed.ada.id, SCOPES);

test("jose verifies our HS256 tokens, and we verify its", async () => {
  const { ada, orgId, issue } = installed;
  const { payload } = await jwtVerify(await issue("crm"), new TextEncoder().encode(secret), { audience: "crm" });
  const times = { iat: payload.iat, exp: payload.iat + 3600 };
  expect(payload).toEqual({ orgId, userId: ada.id, extension_id: "crm", scopes: SCOPES, aud: "crm", ...times });
  expect(await check(await signWith(secret))).toMatchObject({ kind: "plugin_token", user_id: ada.id, scopes: SCOPES });
});

test("an ES256 plugin verifies by JWKS through an overlap, and not after a leak", async () => {
  const old = await installed.issue("charts");
  await server.run("keys", "rotate");
  for (const token of [old, await installed.issue("charts")]) {
    expect(await verifyOffline(server.address, token)).toMatchObject({ userId: installed.ada.id });
  }
  await server.run("keys", "rotate", "--now");
  await expect(verifyOffline(server.address, old)).rejects.toMatchObject({ code: "ERR_JWKS_NO_MATCHING_KEY" });
  await expect.poll(async () => (await check(old)).code).toBe("signature_invalid");
});

test("EXTENSION_TOKEN_SECRET_PREVIOUS gives the overlap, and the generated secret takes over from it", async () => {
  const [old, next] = [await installed.issue("crm"), randomBytes(32).toString("hex")];
  Object.assign(server.env, { EXTENSION_TOKEN_SECRET: next, EXTENSION_TOKEN_SECRET_PREVIOUS: secret });
  await server.restart();
  const newer = await installed.issue("crm");
  await jwtVerify(newer, new TextEncoder().encode(next));
  expect((await check(old)).kind).toBe("plugin_token");

  Object.assign(server.env, { EXTENSION_TOKEN_SECRET: "", EXTENSION_TOKEN_SECRET_PREVIOUS: next });
  await server.restart();
  expect((await check(old)).code).toBe("signature_invalid");
  expect((await check(newer)).kind).toBe("plugin_token");
  expect((await check(await signWith(await server.run("keys", "plugin-secret")))).kind).toBe("plugin_token");
});
