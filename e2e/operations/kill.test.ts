import { expect, onTestFinished, test } from "vitest";
import { rounds, sleep, startOutpass, until } from "../support/index.js";
import { Ledger } from "./ledger.js";
import { seededRandom } from "./random.js";
import { databaseFile, integrityOf } from "./sqlite.js";

const KILLS = rounds(5, 200);

test.each(["sqlite", "postgres"] as const)(
  `on %s, ${KILLS} kills lose nothing that was acknowledged and bring back nothing that was revoked`,
  { timeout: 120_000 + KILLS * 10_000 },
  async (database) => {
    const server = await startOutpass({ database });
    onTestFinished(() => server.stop());
    const random = seededRandom(`kills on ${database}`);
    const ledger = new Ledger(server, seededRandom(`writes on ${database}`));

    for (let round = 0; round < KILLS; round++) {
      await ledger.changeOwner();
      const enough = ledger.total + 10 + random(20);
      const killSoon = async () => {
        await until("writes to be acknowledged", () => ledger.total >= enough);
        await sleep(random(25));
        await server.kill("SIGKILL");
      };
      await Promise.all([ledger.write(() => true), killSoon()]);
      await server.start();
      await ledger.retry();
      await ledger.audit("changed");
    }

    await ledger.audit("all");
    if (database === "sqlite") expect(integrityOf(databaseFile(server))).toBe("ok");
    for (const count of Object.values(ledger.acknowledged)) expect(count).toBeGreaterThan(0);
    const { acknowledged, interrupted } = ledger;
    process.stderr.write(`${KILLS} kills on ${database}: ${JSON.stringify({ acknowledged, interrupted })}\n`);
  },
);
