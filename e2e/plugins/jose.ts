import { createRemoteJWKSet, type JWTPayload, jwtVerify, SignJWT } from "jose";

/** How an app signs a plugin token itself. */
export async function signOwn(secret: string, orgId: string, userId: string, scopes: string[]): Promise<string> {
  const now = Math.floor(Date.now() / 1000);
  const token = await new SignJWT({ orgId, userId, extension_id: "crm", scopes })
    .setProtectedHeader({ alg: "HS256" })
    .setAudience("crm")
    .setIssuedAt(now)
    .setExpirationTime(now + 3600)
    .sign(new TextEncoder().encode(secret));
  return token;
}

/** How the backend of an ES256 plugin checks a token without asking Outpass. */
export async function verifyOffline(outpassUrl: string, token: string): Promise<JWTPayload> {
  const keys = createRemoteJWKSet(new URL("/v1/plugins/jwks.json", outpassUrl));
  const { payload } = await jwtVerify(token, keys, { audience: "charts", algorithms: ["ES256"] });
  return payload;
}
