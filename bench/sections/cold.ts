// First sight of stored tokens on SQLite. A pass starts a new process and sends it no token twice. Its clock runs
// until that process has exited after SIGTERM, so the time includes every write of `last_used_at`.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bearer, guardedRequest } from "../../e2e/operations/credentials.js";
import { cores, memoryOf, startedOn } from "../machine.js";
import { options } from "../options.js";
import { startPeers } from "../peers/index.js";
import { figure, median, peakMemory, type Results, type Row, ratio } from "../results.js";
import { alternate, fastestOf, Series } from "../series.js";
import type { Stage } from "../stage.js";
import { TokenStore } from "../token-store.js";
import { checkAnswer, checkRun, startLoad } from "../wrk.js";

interface Pass {
  rate: number;
  requests: number;
  /** Tokens whose `last_used_at` was written. */
  recorded: number;
  peak: number;
}

async function newStore(stage: Stage, size: number): Promise<TokenStore> {
  const node = await stage.node("SQLite", cores.server);
  await node.kill("SIGTERM");
  const store = new TokenStore(node, size);
  await store.fill();
  return store;
}

async function pass(store: TokenStore, count: number): Promise<Pass> {
  const { node } = store;
  const tokens = store.draw(count);
  const file = join(node.directory, "tokens.txt");
  writeFileSync(file, `${tokens.join("\n")}\n`);
  const startedAt = Date.now();
  await startedOn(cores.server, () => node.start());

  const request = { url: `${node.address}/v1/verify`, headers: guardedRequest };
  let began = Number.NaN;
  const load = startLoad(request, {
    seconds: options.coldSeconds,
    script: ["each-token.lua", file],
    onLine(line) {
      if (line === "began") began = performance.now();
      if (line === "ran out") void load.stop();
    },
  });
  const { requests } = checkRun("First sight", await load.finished);
  const headers = { ...guardedRequest, ...bearer(tokens.at(-1) ?? "") };
  await checkAnswer({ name: "First sight", url: request.url, headers, proof: '"email":"person.' });
  const { peak } = memoryOf(node.pid);
  await node.kill("SIGTERM");
  const rate = requests / ((performance.now() - began) / 1000);
  return { rate, requests, peak, recorded: store.countUsedSince(startedAt) };
}

const answersIn = (passes: Pass[]): string => figure(passes.reduce((sum, one) => sum + one.requests, 0));

/** Writes that were skipped would flatter the rate. It can pass 1, as wrk does not count the answers in flight. */
function usesRecorded(passes: Pass[]): Row {
  const samples = passes.map(({ recorded, requests }) => recorded / requests);
  const measure = "first sight: uses recorded to answers, in the worst pass";
  return { measure, value: Math.min(...samples), unit: "×", samples, atLeast: 1 };
}

export async function cold(stage: Stage): Promise<Results> {
  const [small, large] = [
    await newStore(stage, Math.floor(options.stored / 10)),
    await newStore(stage, options.stored),
  ];
  const peers = (await startPeers(stage)).map((peer) => new Series(peer));
  const [smallPasses, largePasses]: [Pass[], Pass[]] = [[], []];
  await alternate([
    async () => void smallPasses.push(await pass(small, small.size)),
    // The rounds together cover the whole store, unless --cold-seconds cuts them short.
    async () => void largePasses.push(await pass(large, Math.ceil(large.size / options.rounds))),
    ...peers.map((peer) => () => peer.run()),
  ]);

  const ratesOf = (passes: Pass[]): number[] => passes.map((one) => one.rate);
  const nameOf = (store: TokenStore): string => `first sight, ${figure(store.size)} tokens stored`;
  const peer = fastestOf(peers);
  const peaks = [...smallPasses, ...largePasses].map((one) => one.peak);
  return {
    rows: [
      {
        measure: `${nameOf(large)}: rate to the fastest peer's warm rate`,
        ...ratio(ratesOf(largePasses), peer.rates),
        atLeast: 2,
        note: `${peer.target.name}, ${figure(median(peer.rates))}/s`,
      },
      {
        measure: `${nameOf(large)}: rate to that with ${figure(small.size)}`,
        ...ratio(ratesOf(largePasses), ratesOf(smallPasses)),
        atLeast: 0.75,
        note: `${answersIn(largePasses)} and ${answersIn(smallPasses)} answers`,
      },
      usesRecorded([...smallPasses, ...largePasses]),
      peakMemory("first sight", peaks),
    ],
    rates: [
      { name: nameOf(small), group: "SQLite", perSecond: median(ratesOf(smallPasses)) },
      { name: nameOf(large), group: "SQLite", perSecond: median(ratesOf(largePasses)) },
    ],
  };
}
