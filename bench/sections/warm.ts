// Checks that are answered from memory. Each run of Outpass is next to one of the bare route with the same request.
import { issue, LABELS } from "../../e2e/operations/credentials.js";
import { cores, memoryOf } from "../machine.js";
import { options } from "../options.js";
import { startPeers } from "../peers/index.js";
import { figure, median, peakMemory, type Rate, type Results, type Row, ratio } from "../results.js";
import { fastestOf, Series, takeTurns } from "../series.js";
import { checkOf, DATABASES, type Stage } from "../stage.js";

interface Trio {
  SQLite: Series;
  bare: Series;
  PostgreSQL: Series;
}

function compare(trio: Trio, peer: Series): Row[] {
  return DATABASES.flatMap((database): Row[] => {
    const { target, rates, p99s } = trio[database];
    const name = `${target.name}, ${database}`;
    const latencies = `${figure(median(p99s))} ms and ${figure(median(trio.bare.p99s))} ms`;
    return [
      { measure: `${name}: rate to the bare route's`, ...ratio(rates, trio.bare.rates), atLeast: 0.8 },
      {
        measure: `${name}: rate to the fastest peer's`,
        ...ratio(rates, peer.rates),
        atLeast: 10,
        note: peer.target.name,
      },
      { measure: `${name}: p99 to the bare route's`, ...ratio(p99s, trio.bare.p99s), atMost: 2, note: latencies },
    ];
  });
}

export async function warm(stage: Stage): Promise<Results> {
  const bareUrl = await stage.bareRoute(cores.server);
  const [sqlite, postgres] = [await stage.node("SQLite", cores.server), await stage.node("PostgreSQL", cores.server)];
  const trios: Trio[] = [];
  for (const kind of options.kinds) {
    const onSqlite = checkOf(LABELS[kind], sqlite, await issue(sqlite, kind));
    trios.push({
      SQLite: new Series(onSqlite),
      bare: new Series({
        name: "bare axum route",
        url: bareUrl + new URL(onSqlite.url).search,
        headers: onSqlite.headers,
      }),
      PostgreSQL: new Series(checkOf(LABELS[kind], postgres, await issue(postgres, kind))),
    });
  }
  const peers = (await startPeers(stage)).map((peer) => new Series(peer));

  const everything = [...trios.flatMap((trio) => [trio.SQLite, trio.bare, trio.PostgreSQL]), ...peers];
  await takeTurns(everything);

  const bar = (series: Series, group: Rate["group"]): Rate => ({
    name: series.target.name,
    group,
    perSecond: median(series.rates),
  });
  const peaks = [sqlite, postgres].map((node) => memoryOf(node.pid).peak);
  return {
    rows: [...trios.flatMap((trio) => compare(trio, fastestOf(peers))), peakMemory("warm checks", peaks)],
    rates: [
      { name: "bare axum route", group: "baseline", perSecond: median(trios.flatMap((trio) => trio.bare.rates)) },
      ...trios.flatMap((trio) => DATABASES.map((database) => bar(trio[database], database))),
      ...peers.map((peer) => bar(peer, "peer")),
    ],
  };
}
