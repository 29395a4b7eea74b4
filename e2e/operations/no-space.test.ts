import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { startOutpass } from "../support/index.js";
import { eachKind, everyKindConfig, issueEveryKind, statuses } from "./credentials.js";
import { Ledger } from "./ledger.js";
import { seededRandom } from "./random.js";
import { databaseFile, integrityOf } from "./sqlite.js";

test("writes past a file-size limit give 503, while checks go on and the database stays whole", async () => {
  const server = await startOutpass({ config: everyKindConfig });
  onTestFinished(() => server.stop());
  const random = seededRandom("no space");
  const ledger = new Ledger(server, random);
  const credentials = await issueEveryKind(server);
  await ledger.changeOwner();
  const { id: user_id } = await server.createUser();
  // The checks below must read the database, so the cache is emptied. A clean stop also empties the write-ahead log.
  await server.kill("SIGTERM");
  await server.start();
  const limitFiles = (bytes) => execFileSync("prlimit", ["--pid", String(server.pid), `--fsize=${bytes}:`]);
  const log = `${databaseFile(server)}-wal`;

  // An uneven limit cuts a write off in the middle of a page.
  const limit = statSync(log).size + 1_000_000 + random(200_000);
  limitFiles(limit);
  await ledger.write(() => ledger.total < 2000);
  expect(ledger.total).toBeGreaterThan(0);
  expect(statSync(log).size).toBe(limit);

  // A small write may still fit where a large one did not, so now nothing does.
  limitFiles(1);
  const token = await server.serviceKey();
  const refused = await server.call("POST", "/v1/personal-tokens", { token, body: { user_id } });
  expect([refused.status, refused.body.code]).toEqual([503, "unavailable"]);
  for (const { revokeAt } of credentials.values())
    expect((await server.call("DELETE", revokeAt, { token })).status).toBe(503);
  expect(await statuses(server, credentials)).toEqual(eachKind(200));
  await ledger.audit("all");
  expect((await server.call("GET", "/readyz")).status).toBe(200);

  limitFiles("unlimited");
  await ledger.retry();
  expect(await server.admin("GET", `/v1/personal-tokens?user_id=${user_id}`)).toMatchObject({ items: [] });
  await server.admin("POST", "/v1/personal-tokens", { user_id });

  await server.restart();
  expect(integrityOf(databaseFile(server))).toBe("ok");
  expect(await statuses(server, credentials)).toEqual(eachKind(200));
  await ledger.audit("all");
});
