// The small API that `bench/run apis` measures: node.mjs hono|express PORT [URL OF OUTPASS | PUBLIC JWK | --bare URL]
import { Agent, get } from "node:http";
import { serve } from "@hono/node-server";
import { expressAuth, honoAuth } from "@outpass/sdk/server";
import express from "express";
import { Hono } from "hono";
import { importJWK, jwtVerify } from "jose";

const [framework, port, guard, bareUrl] = process.argv.slice(2);
const PATH = "/api/tasks/:task/events";
const events = (caller = "anyone") => ({ caller, events: [] });

async function joseAuth(jwk) {
  const key = await importJWK(JSON.parse(jwk), "ES256");
  return async (c, next) => {
    const token = c.req.header("Authorization").slice("Bearer ".length);
    const { payload } = await jwtVerify(token, key, { algorithms: ["ES256"], audience: "api" });
    c.set("principal", { credential_id: payload.sid });
    await next();
  };
}

/** Checks nothing, and costs one round trip. */
function bareCall() {
  const { hostname, port, pathname: path } = new URL(bareUrl);
  const request = { hostname, port, path, agent: new Agent({ keepAlive: true }) };
  return () => new Promise((resolve) => get(request, (answer) => answer.resume().on("end", resolve)));
}
const call = bareUrl && bareCall();

if (framework === "hono") {
  const app = new Hono();
  if (call) app.use((_, next) => call().then(next));
  else if (guard) app.use(guard.startsWith("{") ? await joseAuth(guard) : honoAuth({ url: guard }));
  app.get(PATH, (c) => c.json(events(c.get("principal")?.credential_id)));
  serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(port) });
} else {
  const app = express();
  if (call) app.use((_req, _res, next) => call().then(next));
  else if (guard) app.use(expressAuth({ url: guard }));
  app.get(PATH, (req, res) => res.json(events(req.principal?.credential_id)));
  app.listen(Number(port), "127.0.0.1");
}
