import { randomUUID } from "node:crypto";
import { text } from "node:stream/consumers";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { serve } from "../support/index.js";

/** The routes of Supabase Auth that its client uses for a password sign-in, as its documentation describes them. */
export async function startSupabaseAuth() {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const keys = [{ ...(await exportJWK(publicKey)), kid: "current", alg: "ES256", use: "sig" }];
  const auth = { userId: randomUUID(), metadata: {} as object };

  const site = await serve(async (request, response) => {
    const cors = { "access-control-allow-origin": "*", "access-control-allow-headers": "*, authorization" };
    const reply = (body: object) =>
      response.writeHead(200, { ...cors, "content-type": "application/json" }).end(JSON.stringify(body));
    if (request.url === "/auth/v1/.well-known/jwks.json") return reply({ keys });
    if (request.method !== "POST" || !request.url?.startsWith("/auth/v1/token")) return reply({});

    const { email } = JSON.parse(await text(request));
    const claims = { role: "authenticated", session_id: randomUUID(), email, user_metadata: auth.metadata };
    const access_token = await new SignJWT(claims)
      .setProtectedHeader({ alg: "ES256", kid: "current" })
      .setIssuer(`${url}/auth/v1`)
      .setAudience("authenticated")
      .setSubject(auth.userId)
      .setIssuedAt()
      .setExpirationTime("1h")
      .sign(privateKey);
    const user = { id: auth.userId, email, user_metadata: auth.metadata };
    return reply({ access_token, token_type: "bearer", expires_in: 3600, refresh_token: randomUUID(), user });
  });
  const url = `http://127.0.0.1:${site.port}`;
  return Object.assign(auth, { url, stop: site.stop });
}
