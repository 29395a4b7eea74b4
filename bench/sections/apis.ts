// What an app's own API keeps of its speed behind our middleware. The API has one core; Outpass and wrk share the other.
import { join } from "node:path";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { bearer, guardedRequest, issue } from "../../e2e/operations/credentials.js";
import { freePort, repository } from "../../e2e/support/index.js";
import { cores } from "../machine.js";
import { type Api, options } from "../options.js";
import { figure, median, type Results, type Row, ratio } from "../results.js";
import { Series, takeTurns } from "../series.js";
import type { Stage } from "../stage.js";
import { measure, type Target } from "../wrk.js";

const at = (path: string): string => join(repository, path);
const node = [process.execPath, at("bench/apis/node.mjs")];
const python = ["env", `PYTHONPATH=${at("python")}`, at("bench/.venv/bin/python")];
const fastapi = [...python, at("bench/apis/fastapi_api.py")];

/** Each command takes a port, and then what guards the API, if anything does: `--bare URL` only calls that URL. */
const APIS: Record<Api, { name: string; command: string[]; keeps: number }> = {
  hono: { name: "Hono on Node", command: [...node, "hono"], keeps: 0.7 },
  express: { name: "Express", command: [...node, "express"], keeps: 0.7 },
  fastapi: { name: "FastAPI with Caller", command: [...fastapi, "Caller"], keeps: 0.7 },
  "fastapi-request": { name: "FastAPI with principal_of", command: [...fastapi, "request"], keeps: 0.7 },
  axum: { name: "axum", command: [process.env.BENCH_API_BIN ?? "bench_api"], keeps: 0.5 },
};

interface Caller {
  headers: Record<string, string>;
  /** What the API answers with. */
  id: string;
}

interface Pair {
  api: Api;
  open: Series;
  guarded: Series;
}

/** Also gives its compiler time to warm up. */
async function start(stage: Stage, api: Api, { headers, id }: Caller, ...guard: string[]): Promise<Target> {
  const { name, command } = APIS[api];
  const port = await freePort();
  const url = `http://127.0.0.1:${port}${guardedRequest["X-Forwarded-Uri"]}`;
  await stage.server(cores.server, [...command, String(port), ...guard], () => fetch(url, { headers }));
  const target = { name, url, headers, proof: `"caller":${JSON.stringify(id)}` };
  await measure(target, { seconds: Math.min(options.rounds, 3) });
  return target;
}

async function startPairs(stage: Stage, connections: number): Promise<Pair[]> {
  const outpass = await stage.node("SQLite", cores.load);
  const key = await issue(outpass, "api_key");
  const pairs: Pair[] = [];
  for (const api of options.apis) {
    const open = new Series(await start(stage, api, { ...key, id: "anyone" }), connections);
    pairs.push({ api, open, guarded: new Series(await start(stage, api, key, outpass.address), connections) });
  }
  return pairs;
}

async function startWithJose(stage: Stage): Promise<Series> {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const claims = new SignJWT({ sid: "session", sub: "ada", aud: "api" }).setExpirationTime("2h");
  const token = await claims.setProtectedHeader({ alg: "ES256" }).sign(privateKey);
  const jwk = JSON.stringify(await exportJWK(publicKey));
  return new Series(await start(stage, "hono", { headers: bearer(token), id: "session" }, jwk));
}

export async function apis(stage: Stage): Promise<Results> {
  const pairs = await startPairs(stage, 32);
  const jose = options.apis.includes("hono") ? [await startWithJose(stage)] : [];
  await takeTurns([...jose, ...pairs.flatMap(({ open, guarded }) => [guarded, open])]);

  const compare = (measure: string, these: Series, those: Series, atLeast: number): Row => {
    const note = `${figure(median(these.rates))} and ${figure(median(those.rates))} requests/s`;
    return { measure, ...ratio(these.rates, those.rates), atLeast, note };
  };
  const rows = pairs.flatMap(({ api, open, guarded }) => {
    const behind = `${APIS[api].name} behind the middleware`;
    const toJose = api === "hono" ? jose : [];
    return [
      compare(`${behind}: rate to the same API open`, guarded, open, APIS[api].keeps),
      ...toJose.map((series) => compare(`${behind}: rate to checking an ES256 JWT with jose`, guarded, series, 2.5)),
    ];
  });
  return { rows, rates: [] };
}

/** One request at a time, so that no check has another to share a call with. */
export async function lone(stage: Stage): Promise<Results> {
  const pairs = await startPairs(stage, 1);
  const bareUrl = await stage.bareRoute(cores.load);
  const trios: (Pair & { calling: Series })[] = [];
  for (const pair of pairs) {
    const anyone = { headers: pair.open.target.headers, id: "anyone" };
    trios.push({ ...pair, calling: new Series(await start(stage, pair.api, anyone, "--bare", bareUrl), 1) });
  }
  await takeTurns(trios.flatMap(({ open, guarded, calling }) => [guarded, open, calling]));

  const microseconds = (samples: number[]): string => `${Math.round(median(samples) * 1000)} µs`;
  const rows = trios.flatMap(({ api, open, guarded, calling }) => {
    const addedBy = ({ p50s }: Series): number[] => p50s.map((time, round) => time - (open.p50s[round] ?? Number.NaN));
    const added = addedBy(guarded);
    const compare = (unit: string, trips: number[]): Row => ({
      measure: `${APIS[api].name}: time added to a lone request, in ${unit}`,
      ...ratio(added, trips),
      atMost: 1.5,
      note: `${microseconds(added)} and ${microseconds(trips)}`,
    });
    return [
      compare("its own round trips to the bare route", addedBy(calling)),
      compare("wrk's round trips to the same API open", open.p50s),
    ];
  });
  return { rows, rates: [] };
}
