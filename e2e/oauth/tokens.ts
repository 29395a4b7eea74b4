// An OAuth token with no browser, for tests of what comes after the consent page.
import { createHash, randomBytes } from "node:crypto";
import type { Outpass, Person } from "../support/index.js";

export interface Asked {
  resource: string;
  scope?: string;
  org_id?: string;
}

/** A request for a code, and the verifier that redeems it. */
export function codeRequest(fields: Record<string, string>): { query: string; code_verifier: string } {
  const code_verifier = randomBytes(32).toString("base64url");
  const code_challenge = createHash("sha256").update(code_verifier).digest("base64url");
  const query = new URLSearchParams({
    response_type: "code",
    code_challenge_method: "S256",
    code_challenge,
    ...fields,
  });
  return { query: String(query), code_verifier };
}

export interface Granted {
  code: string;
  access_token: string;
  refresh_token: string;
}

export const oauthToken = async (server: Outpass, person: Person, asked: Asked): Promise<string> =>
  (await oauthGrant(server, person, asked)).access_token;

/** Registers a new client, has the person allow it, and redeems the code. */
export async function oauthGrant(server: Outpass, { email, password }: Person, asked: Asked): Promise<Granted> {
  const client_id = `app-${randomBytes(4).toString("hex")}`;
  await server.admin("POST", "/v1/oauth-clients", { id: client_id, name: "App", redirect_uris: ["app://back"] });
  const signedIn = await server.call("POST", "/v1/signin/password", { body: { email, password } });
  const cookies = signedIn.headers.getSetCookie().map((cookie) => cookie.split(";")[0]);
  const { query, code_verifier } = codeRequest({ client_id, resource: asked.resource, scope: asked.scope ?? "" });
  const consent = await server.call("POST", "/v1/oauth-consents", {
    headers: { Origin: server.url, Cookie: cookies.join("; ") },
    body: { allow: true, request: query, org_id: asked.org_id },
  });
  if (consent.status !== 200) throw new Error(`Consent gave ${consent.status} ${JSON.stringify(consent.body)}`);
  const code = new URL(String(consent.body.url)).searchParams.get("code") ?? "";
  const body = new URLSearchParams({ grant_type: "authorization_code", client_id, code, code_verifier });
  const reply = await fetch(`${server.address}/oauth/token`, { method: "POST", body });
  if (!reply.ok) throw new Error(`The code gave ${reply.status} ${await reply.text()}`);
  return { ...((await reply.json()) as Granted), code };
}
