import { randomBytes } from "node:crypto";
import { createServiceClient } from "@outpass/sdk/server";
import { PLUGIN_ID } from "../src/app.js";
import type { Stack } from "./stack.js";

export interface Seeded {
  /** Of everyone: each signs in as NAME@example.com. */
  password: string;
  /** Acme's API keys. */
  keys: Record<"read" | "admin", string>;
}

/** Ada owns Acme and Bob owns Globex. Tess and Tom test for both. */
export async function seed({ urls, settings }: Stack): Promise<Seeded> {
  const outpass = createServiceClient({ url: urls.outpass, key: settings.serviceKey });
  const password = randomBytes(12).toString("base64url");
  for (const name of ["Ada", "Bob", "Tess", "Tom"]) {
    const id = name.toLowerCase();
    await outpass.call("POST", "/v1/users", { body: { id, name, email: `${id}@example.com`, password } });
  }
  const scopes = ["reports:read"];
  await outpass.call("POST", "/v1/plugins", {
    body: { id: PLUGIN_ID, name: "Report viewer", origin: urls.plugin, scopes },
  });

  const newKey = async (org: string, level: "read" | "admin"): Promise<string> =>
    (await outpass.call("POST", "/v1/orgs/{org}/api-keys", { path: { org }, body: { name: level, level } })).token;
  const newOrg = async (name: string, owner: string): Promise<string> => {
    const org = name.toLowerCase();
    await outpass.call("POST", "/v1/orgs", { body: { id: org, name, user_id: owner } });
    await outpass.call("PUT", "/v1/orgs/{org}/installations/{plugin}", {
      path: { org, plugin: PLUGIN_ID },
      body: { scopes },
    });
    return newKey(org, "admin");
  };
  const [acme, globex] = [await newOrg("Acme", "ada"), await newOrg("Globex", "bob")];

  // Everything below goes through the app's own API and policies.
  const post = async (path: string, credential: Record<string, string>, body = {}): Promise<{ id: string }> => {
    const init = { method: "POST", headers: { ...credential, Origin: urls.app }, body: JSON.stringify(body) };
    const response = await fetch(`${urls.app}/api${path}`, init);
    if (!response.ok) throw new Error(`POST /api${path} answered ${response.status}: ${await response.text()}`);
    return response.json();
  };
  const studies = [
    { key: acme, title: "Checkout flow", tester: "tess", summary: "The coupon field hides the total." },
    { key: acme, title: "Onboarding", tester: "tom", summary: "Step three has no way back." },
    { key: acme, title: "Pricing page", tester: "tess" },
    { key: globex, title: "Search", tester: "tess", summary: "Filters reset on every query." },
    { key: globex, title: "Settings", tester: "tess", cancelled: true },
  ];
  for (const { key, title, tester, summary, cancelled } of studies) {
    const asOrg = { Authorization: `Bearer ${key}` };
    const job = await post("/jobs", asOrg, { title });
    const session = await post(`/jobs/${job.id}/sessions`, asOrg, { tester_id: tester });
    if (cancelled) await post(`/sessions/${session.id}/cancel`, asOrg);
    if (!summary) continue;
    const asTester = { Cookie: await signIn(urls.outpass, tester, password) };
    await post(`/sessions/${session.id}/accept`, asTester);
    await post(`/sessions/${session.id}/reports`, asTester, { summary });
  }
  return { password, keys: { read: await newKey("acme", "read"), admin: acme } };
}

/** Signs in as a browser would, and gives the `Cookie` header. */
export async function signIn(outpassUrl: string, user: string, password: string): Promise<string> {
  const response = await fetch(`${outpassUrl}/v1/signin/password`, {
    method: "POST",
    headers: { "Content-Type": "application/json", Origin: outpassUrl },
    body: JSON.stringify({ email: `${user}@example.com`, password }),
  });
  if (!response.ok) throw new Error(`${user} could not sign in: ${await response.text()}`);
  const cookies = response.headers.getSetCookie();
  return cookies.map((cookie) => cookie.split(";")[0]).join("; ");
}
