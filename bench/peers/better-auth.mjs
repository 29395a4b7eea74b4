// Better Auth in memory, with no rate limits, behind one route of node:http. Prints the request to measure.
// Arguments: the port, and "api-key" or "session". A session is read from the signed cookie cache, its fastest way.
import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { apiKey } from "@better-auth/api-key";
import { betterAuth } from "better-auth";
import { memoryAdapter } from "better-auth/adapters/memory";
import { fromNodeHeaders } from "better-auth/node";

const port = Number(process.argv[2]);
const usesKey = process.argv[3] === "api-key";
const url = `http://127.0.0.1:${port}`;

const auth = betterAuth({
  baseURL: url,
  secret: randomBytes(32).toString("hex"),
  database: memoryAdapter({ user: [], session: [], account: [], verification: [], apikey: [] }),
  emailAndPassword: { enabled: true },
  session: { cookieCache: { enabled: true, maxAge: 24 * 60 * 60 } },
  rateLimit: { enabled: false },
  telemetry: { enabled: false },
  logger: { level: "error" },
  plugins: usesKey ? [apiKey({ rateLimit: { enabled: false } })] : [],
});

const person = { name: "Ada", email: "ada@example.com", password: randomBytes(16).toString("hex") };
const signedUp = await auth.api.signUpEmail({ body: person, returnHeaders: true });
const userId = signedUp.response.user.id;
const cookies = signedUp.headers.getSetCookie().map((cookie) => cookie.split(";")[0]);
const headers = usesKey
  ? { "X-Api-Key": (await auth.api.createApiKey({ body: { userId } })).key }
  : { Cookie: cookies.join("; ") };

createServer(async (request, response) => {
  const found = usesKey
    ? (await auth.api.verifyApiKey({ body: { key: request.headers["x-api-key"] } })).key
    : await auth.api.getSession({ headers: fromNodeHeaders(request.headers) });
  response.writeHead(found ? 200 : 401, { "Content-Type": "application/json" }).end(JSON.stringify(found));
}).listen(port, "127.0.0.1", () => console.log(JSON.stringify({ url, headers, proof: userId })));
