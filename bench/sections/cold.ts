// First sight of stored tokens. A pass starts a new process and sends it no token twice. Its clock runs
// until that process has exited after SIGTERM, so the time includes every write of `last_used_at`.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bearer, guardedRequest } from "../../e2e/operations/credentials.js";
import { cores, memoryOf, startedOn } from "../machine.js";
import { options } from "../options.js";
import { startPeers } from "../peers/index.js";
import { figure, median, peakMemory, type Results, type Row, ratio } from "../results.js";
import { alternate, fastestOf, Series } from "../series.js";
import { DATABASES, type Database, type Stage } from "../stage.js";
import { TokenStore } from "../token-store.js";
import { checkAnswer, checkRun, startLoad } from "../wrk.js";

const SMALL_STORE = 100_000;

interface Pass {
  rate: number;
  requests: number;
  /** Tokens whose `last_used_at` was written. */
  recorded: number;
  peak: number;
}

async function newStore(stage: Stage, database: Database, size: number): Promise<TokenStore> {
  const node = await stage.node(database, cores.server);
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
  store.readIntoMemory();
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
  return { rate, requests, peak, recorded: store.takeUses() };
}

const answersIn = (passes: Pass[]): string => figure(passes.reduce((sum, one) => sum + one.requests, 0));

/** Writes that were skipped would flatter the rate. It can pass 1, as wrk does not count the answers in flight. */
function usesRecorded(database: Database, passes: Pass[]): Row {
  const samples = passes.map(({ recorded, requests }) => recorded / requests);
  const measure = `first sight, ${database}: uses recorded to answers, in the worst pass`;
  return { measure, value: Math.min(...samples), unit: "×", samples, atLeast: 1 };
}

async function coldOn(stage: Stage, database: Database, peers: Series[]): Promise<Results> {
  const small = await newStore(stage, database, SMALL_STORE);
  const large = await newStore(stage, database, options.stored);
  const [smallPasses, largePasses]: [Pass[], Pass[]] = [[], []];
  await alternate([
    async () => void smallPasses.push(await pass(small, small.size)),
    async () => void largePasses.push(await pass(large, small.size)),
    ...peers.map((peer) => () => peer.run()),
  ]);

  const ratesOf = (passes: Pass[]): number[] => passes.map((one) => one.rate);
  const nameOf = (store: TokenStore): string => `first sight, ${figure(store.size)} tokens stored`;
  const peer = fastestOf(peers);
  const peaks = [...smallPasses, ...largePasses].map((one) => one.peak);
  return {
    rows: [
      {
        measure: `${nameOf(large)}, ${database}: rate to the fastest peer's warm rate`,
        ...ratio(ratesOf(largePasses), peer.rates),
        note: `${peer.target.name}, ${figure(median(peer.rates))}/s`,
      },
      {
        measure: `${nameOf(large)}, ${database}: rate to that with ${figure(small.size)}`,
        ...ratio(ratesOf(largePasses), ratesOf(smallPasses)),
        atLeast: 0.75,
        note: `${answersIn(largePasses)} and ${answersIn(smallPasses)} answers`,
      },
      usesRecorded(database, [...smallPasses, ...largePasses]),
      peakMemory(`first sight, ${database}`, peaks),
    ],
    rates: [
      { name: nameOf(small), group: database, perSecond: median(ratesOf(smallPasses)) },
      { name: nameOf(large), group: database, perSecond: median(ratesOf(largePasses)) },
    ],
  };
}

export async function cold(stage: Stage): Promise<Results> {
  const peers = await startPeers(stage);
  const results: Results[] = [];
  for (const database of DATABASES) {
    const series = peers.map((peer) => new Series(peer));
    results.push(await coldOn(stage, database, series));
  }
  return { rows: results.flatMap(({ rows }) => rows), rates: results.flatMap(({ rates }) => rates) };
}
