// The 30 s bound runs on real time, so four outages happen side by side, and the tests read what was seen.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { sleep, startPostgres, until } from "../support/index.js";
import { eachKind, everyKindConfig, issueEveryKind, statuses } from "./credentials.js";
import { Link } from "./link.js";
import { newNode, sharedEnv } from "./nodes.js";
import { controlOf } from "./postgres-control.js";

const BOUND = 30_000;
const endings = [];

async function startNode(env, publicUrl?) {
  const node = await newNode(env, publicUrl);
  endings.push(() => node.stop());
  await node.start(everyKindConfig);
  return node;
}

async function startInstall() {
  const postgres = await startPostgres();
  endings.push(postgres.stop);
  const healthy = await startNode(sharedEnv(await postgres.createDatabase()));
  const [known, unseen, revoked] = [
    await issueEveryKind(healthy),
    await issueEveryKind(healthy),
    await issueEveryKind(healthy),
  ];
  return { postgres, healthy, known, unseen, revoked };
}

/** A node that has `known` and `revoked` in its cache, and has never met `unseen`. */
async function addNode(install) {
  const link = await Link.to(install.postgres.port);
  endings.push(() => link.close());
  const { env, url } = install.healthy;
  const node = await startNode({ ...env, OUTPASS_DATABASE_URL: link.reroute(env.OUTPASS_DATABASE_URL) }, url);
  for (const set of [install.known, install.revoked]) expect(await statuses(node, set)).toEqual(eachKind(200));
  return { ...install, node, link, samples: [] };
}

async function sample({ node, known, unseen, revoked, samples }, revokedAt) {
  const after = performance.now() - revokedAt;
  const status = async (method, path, headers?) => (await node.call(method, path, { headers })).status;
  const asked = {
    known: statuses(node, known),
    unseen: statuses(node, unseen),
    revoked: statuses(node, revoked),
    ready: status("GET", "/readyz"),
    healthy: status("GET", "/healthz"),
  };
  const seen = Object.fromEntries(
    await Promise.all(Object.entries(asked).map(async ([name, answer]) => [name, await answer])),
  );
  samples.push({ after, ...seen });
  return seen;
}

/** The calls on whose 401 a client signs its user out. */
async function renewals({ node, known }) {
  const renew = async (path, kind) =>
    (await node.call("POST", path, { headers: { ...known.get(kind).headers, Origin: node.url } })).status;
  return Promise.all([
    renew("/v1/extension-sessions/refresh", "extension_session"),
    renew("/v1/session/refresh", "web_session"),
  ]);
}

/** A node that was cut off as it noted a credential's use holds that row for 10 s, and a revocation then gets 503. */
async function revokeDespiteLocks({ healthy, revoked }) {
  for (const { revokeAt } of revoked.values()) {
    await until("a revocation", () => healthy.admin("DELETE", revokeAt).then(() => true));
  }
}

const OUTAGES = ["stops", "hangs", "is cut off", "fails over and leaves dead connections"];
let cases;

beforeAll(async () => {
  const [stopping, running] = await Promise.all([startInstall(), startInstall()]);
  const all = await Promise.all([stopping, running, running, running].map(addNode));
  const [stops, hangs, cut, failover] = all;
  cases = Object.fromEntries(OUTAGES.map((name, index) => [name, all[index]]));
  const database = await controlOf(stopping.postgres);

  for (const { link } of [stops, hangs, failover]) link.freeze();
  cut.link.sever();
  await Promise.all([stopping, running].map(revokeDespiteLocks));
  const revokedAt = performance.now();
  // The link was frozen only so that the node could not hear of the revocations before the database stopped.
  await database.crash();
  stops.link.sever();
  stops.link.restore();

  const work = all.map(async (one) => {
    one.renewalsDuring = await renewals(one);
  });
  const sampleAll = () => work.push(...all.map((one) => sample(one, revokedAt)));
  for (const seconds of [0, 5, 10, 15, 20, 25, 29, 30.01, 31]) {
    await sleep(revokedAt + seconds * 1000 - performance.now());
    sampleAll();
  }
  await Promise.all(work);
  for (const one of all) one.during = [...one.samples];

  await database.start();
  hangs.link.restore();
  cut.link.restore();
  failover.link.restoreForNewConnections();
  const recover = async (one) => {
    const isBack = (seen) => seen.ready === 200 && !JSON.stringify(seen).includes("503") && seen;
    one.recovered = await until("recovery", async () => isBack(await sample(one, revokedAt)), 60_000).catch(() =>
      one.samples.at(-1),
    );
  };
  await Promise.all(all.map(recover));
}, 300_000);

afterAll(async () => {
  for (const ending of endings.reverse()) await ending();
});

describe.each(OUTAGES)("when the database %s", (name) => {
  const seen = (samples, set) => new Set(samples.flatMap((one) => Object.values(one[set])));

  test("no good token gets 401", () => {
    const { samples, during, renewalsDuring } = cases[name];
    expect(seen(samples, "known")).toEqual(new Set([200, 503]));
    expect(seen(samples, "unseen")).toEqual(new Set([200, 503]));
    expect(seen(during, "unseen")).toEqual(new Set([503]));
    expect(renewalsDuring).toEqual([503, 503]);
  });

  test("the node answers from memory at first, and after 30 s says that it is not ready", () => {
    const during = cases[name].during.toSorted((one, other) => one.after - other.after);
    expect(during[0]).toMatchObject({ known: eachKind(200), ready: 200, healthy: 200 });
    expect(during.at(-1)).toMatchObject({ known: eachKind(503), ready: 503, healthy: 200 });
  });

  test("no revoked token gets 200 after 30 s", () => {
    const late = cases[name].samples.filter(({ after }) => after >= BOUND);
    expect(seen(late, "revoked")).toEqual(new Set([503, 401]));
  });

  test("the node recovers with no restart", async () => {
    const { recovered, node, healthy } = cases[name];
    expect(recovered).toMatchObject({
      known: eachKind(200),
      unseen: eachKind(200),
      revoked: eachKind(401),
      ready: 200,
    });
    const request = { token: await healthy.serviceKey(), body: { name: "After the outage" } };
    await expect.poll(async () => (await node.call("POST", "/v1/service-keys", request)).status).not.toBe(503);
    expect(await renewals(cases[name])).toEqual([200, 200]);
  });
});

test("just after a failover, a first sight gets past the connections that it left dead", async () => {
  const { node, link, unseen } = await addNode(await startInstall());
  // Writes side by side leave several connections in the pool.
  const busy = Array.from({ length: 30 }, (_, number) => ({ id: `user-${number}` }));
  await Promise.all(busy.map((body) => node.call("POST", "/v1/users", { ...unseen.get("service_key"), body })));
  link.freeze();
  link.restoreForNewConnections();
  // A connection that has only just answered is used without asking.
  await sleep(200);
  expect(await statuses(node, unseen)).toEqual(eachKind(200));
});
