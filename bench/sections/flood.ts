// Warm checks beside a flood, with the server and both loads sharing two cores. The "equal flood" on /healthz comes
// from the same script, over as many connections, each of which sends its next request as soon as it has an answer.
import { randomInt } from "node:crypto";
import { guardedRequest, issue } from "../../e2e/operations/credentials.js";
import { type Outpass, sleep } from "../../e2e/support/index.js";
import { cores, memoryOf } from "../machine.js";
import { options } from "../options.js";
import { figure, median, peakMemory, type Results, type Row, ratio } from "../results.js";
import { alternate } from "../series.js";
import { CONFIG, checkOf, type Stage } from "../stage.js";
import { checkRun, measure, type Run, startLoad, type Target } from "../wrk.js";

interface Flood {
  name: string;
  kind: "tokens" | "passwords";
  path: string;
  headers: Record<string, string>;
}

interface Outcome {
  checks: Run;
  flood: Run;
}

const FLOODS: Flood[] = [
  { name: "unknown tokens", kind: "tokens", path: "/v1/verify", headers: guardedRequest },
  {
    name: "password sign-ins",
    kind: "passwords",
    path: "/v1/signin/password",
    headers: { "Content-Type": "application/json" },
  },
];

async function checksBeside(node: Outpass, check: Target, { kind, path, headers }: Flood): Promise<Outcome> {
  const { seconds } = options;
  const flood = startLoad(
    { url: node.address + path, headers: { ...headers, ...(kind === "passwords" && { Origin: node.url }) } },
    {
      seconds: seconds + 60,
      connections: options.floodConnections,
      cores: cores.both,
      script: ["flood.lua", kind, String(randomInt(2 ** 31))],
    },
  );
  try {
    // Long enough for the flood to fill its queues.
    await sleep(300);
    return { checks: await measure(check, { seconds, cores: cores.both }), flood: await flood.stop() };
  } finally {
    await flood.stop();
  }
}

/** A sign-in is answered with 401 only after its password was hashed. A rate limit's 429 would spare that work. */
function checkRefusals(name: string, { statuses, broken }: Run): void {
  const unexpected = Object.keys(statuses).some((status) => status !== "401" && status !== "503");
  if (unexpected || !statuses[401] || broken > 0)
    throw new Error(`The flood of ${name} broke ${broken} connections and got ${JSON.stringify(statuses)}`);
}

async function compare(node: Outpass, check: Target, flood: Flood): Promise<Row> {
  const [real, harmless]: [Outcome[], Outcome[]] = [[], []];
  await alternate([
    async () => void real.push(await checksBeside(node, check, flood)),
    async () => void harmless.push(await checksBeside(node, check, { ...flood, path: "/healthz" })),
  ]);
  for (const outcome of real) checkRefusals(flood.name, outcome.flood);
  for (const outcome of harmless) checkRun("/healthz", outcome.flood);

  const rates = (outcomes: Outcome[], of: keyof Outcome): number[] => outcomes.map((outcome) => outcome[of].rate);
  const summary = (outcomes: Outcome[]): string =>
    `${figure(median(rates(outcomes, "checks")))} checks/s beside ${figure(median(rates(outcomes, "flood")))}/s`;
  const shed = real.reduce((sum, outcome) => sum + (outcome.flood.statuses[503] ?? 0), 0);
  return {
    measure: `warm checks in a flood of ${flood.name}: rate to that in a flood on /healthz`,
    ...ratio(rates(real, "checks"), rates(harmless, "checks")),
    atLeast: 0.5,
    note: `${summary(real)} (${shed} shed with 503); on /healthz, ${summary(harmless)}`,
  };
}

export async function flood(stage: Stage): Promise<Results> {
  const rows: Row[] = [];
  for (const flood of FLOODS) {
    // The sign-ins claim many addresses, so that no limit per address stands between them and Argon2.
    const node = await stage.node("SQLite", cores.both, `trusted_proxies = ["127.0.0.1/32"]\n${CONFIG}`);
    const check = checkOf("A warm check", node, await issue(node, "personal_token"));
    rows.push(await compare(node, check, flood), peakMemory(`flood of ${flood.name}`, [memoryOf(node.pid).peak]));
    await node.kill();
  }
  return { rows, rates: [] };
}
