import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { KINDS } from "../e2e/operations/credentials.js";

const SECTIONS = [
  "apis",
  "lone",
  "warm",
  "minting",
  "cold",
  "flood",
  "start",
  "revocation",
  "renewals",
  "limits",
  "console",
] as const;
export type Section = (typeof SECTIONS)[number];
const APIS = ["hono", "express", "fastapi", "fastapi-request", "axum"] as const;
export type Api = (typeof APIS)[number];

const HELP = `Usage: bench/run [SECTION...] [FLAGS]

Sections (default: all)
  apis        small APIs behind the middleware, against the same APIs open
  lone        the time that the middleware adds to one request at a time
  warm        checks from memory, against a bare axum route and the peers
  minting     data tokens for a credential in memory, against its warm checks
  cold        first sight of stored tokens
  flood       warm checks beside a flood of unknown tokens or of password sign-ins
  start       start to ready, and idle memory
  revocation  how long a revocation takes to reach three nodes under load, also through a pooler
  renewals    renewals on PostgreSQL with fsync, 32 callers against one
  limits      warm checks of an API key with a scope, a rate limit and a quota, against one with none
  console     the operator's pages among --stored users, against 2,000

Flags
  --rounds N             alternating rounds (5)
  --seconds N            length of a run (3); warm checks and APIs split a round into that many of one second
  --kind KIND            only this credential kind in "warm"; may be repeated
  --api NAME             only hono, express, fastapi, fastapi-request or axum in "apis" and "lone"; may be repeated
  --stored N             tokens in the large store of "cold"; the small one has 100000 (10000000)
  --cold-seconds N       the longest that one pass of "cold" may take (15)
  --flood-connections N  (32)
  --revocations N        (200)
  --json FILE            where the results go (bench/results.json)
  --chart FILE           also draw the rates, as SVG

OUTPASS_BIN, BARE_AXUM_BIN and BENCH_API_BIN together skip the build.
Exit status 1 means that a target was missed, and 2 a wrong answer or another error.`;

function refuse(message: string): never {
  console.error(`${message}\nSee bench/run --help.`);
  process.exit(2);
}

function read() {
  const text = (value: string) => ({ type: "string", default: value }) as const;
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        help: { type: "boolean", short: "h" },
        rounds: text("5"),
        seconds: text("3"),
        kind: { type: "string", multiple: true },
        api: { type: "string", multiple: true },
        stored: text("10000000"),
        "cold-seconds": text("15"),
        "flood-connections": text("32"),
        revocations: text("200"),
        json: text(fileURLToPath(new URL("results.json", import.meta.url))),
        chart: { type: "string" },
      },
    });
  } catch (error) {
    return refuse((error as Error).message);
  }
}

function choose<Name extends string>(known: readonly Name[], asked: string[] = []): Name[] {
  const unknown = asked.find((name) => !known.includes(name as Name));
  if (unknown !== undefined) refuse(`"${unknown}" is not one of ${known.join(", ")}.`);
  return known.filter((name) => asked.length === 0 || asked.includes(name));
}

const { values, positionals } = read();
if (values.help) {
  console.log(HELP);
  // Tells bench/run to stop here.
  process.exit(3);
}

function count(flag: keyof typeof values, least = 1): number {
  const number = Number(values[flag]);
  return Number.isInteger(number) && number >= least ? number : refuse(`--${flag} takes a whole number from ${least}.`);
}

export const options = {
  sections: choose(SECTIONS, positionals),
  kinds: choose(KINDS, values.kind),
  apis: choose(APIS, values.api),
  rounds: count("rounds"),
  seconds: count("seconds"),
  stored: count("stored", 100_000),
  coldSeconds: count("cold-seconds"),
  floodConnections: count("flood-connections"),
  revocations: count("revocations"),
};

export const outputs = { json: values.json, chart: values.chart };
