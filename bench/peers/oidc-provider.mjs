// The userinfo route with an opaque access token, in memory. Argument: the port. Prints the request to measure.
import { generateKeyPairSync, randomBytes, randomUUID } from "node:crypto";
import Provider from "oidc-provider";

const port = Number(process.argv[2]);
const origin = `http://127.0.0.1:${port}`;
const DAY = 24 * 60 * 60;

const provider = new Provider(origin, {
  clients: [{ client_id: "app", client_secret: randomBytes(32).toString("hex"), redirect_uris: [`${origin}/back`] }],
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomBytes(32).toString("hex")] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  ttl: { AccessToken: DAY, Grant: DAY },
});

const accountId = randomUUID();
const grant = new provider.Grant({ accountId, clientId: "app" });
grant.addOIDCScope("openid");
const client = await provider.Client.find("app");
const token = await new provider.AccessToken({
  accountId,
  client,
  grantId: await grant.save(),
  scope: "openid",
}).save();

provider.listen(port, "127.0.0.1", () => {
  console.log(JSON.stringify({ url: `${origin}/me`, headers: { Authorization: `Bearer ${token}` }, proof: accountId }));
});
