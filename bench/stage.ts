import { spawn } from "node:child_process";
import { type Credential, everyKindConfig, guardedRequest } from "../e2e/operations/credentials.js";
import { newNode, sharedEnv } from "../e2e/operations/nodes.js";
import {
  endProcess,
  freePort,
  isRunning,
  type Outpass,
  type Postgres,
  startPostgres,
  until,
} from "../e2e/support/index.js";
import { startedOn } from "./machine.js";
import type { Target } from "./wrk.js";

export const DATABASES = ["SQLite", "PostgreSQL"] as const;
export type Database = (typeof DATABASES)[number];

/** They have the shape of the rule that matches, so that none can be passed over for its length alone. */
const rulesThatMiss = Array.from(
  { length: 49 },
  (_, index) => `[[routes]]\npath = "/api/resource-${index}/{id}/events"\nallow = ["web_session", "api_key"]\n`,
);

/** Without the empty table the harness would lift the limits. */
export const DEFAULTS = "\n[rate_limits]\n";
/** The defaults, and 50 rules of which the last matches. */
export const CONFIG = `${rulesThatMiss.join("")}${everyKindConfig}${DEFAULTS}`;

export function checkOf(
  name: string,
  node: Outpass,
  { headers, id, options = "" }: Omit<Credential, "revokeAt">,
): Target {
  const proof = `"credential_id":${JSON.stringify(id)}`;
  return { name, url: `${node.address}/v1/verify${options}`, headers: { ...guardedRequest, ...headers }, proof };
}

/** The processes of one section, which end with it. */
export class Stage {
  #endings: (() => Promise<void> | void)[] = [];
  #postgres: Postgres | undefined;

  atEnd(ending: () => Promise<void> | void): void {
    this.#endings.push(ending);
  }

  async end(): Promise<void> {
    for (const ending of this.#endings.splice(0).reverse()) await ending();
  }

  /** The environment of a new, empty install. */
  async install(database: Database): Promise<Record<string, string>> {
    if (database === "SQLite") return {};
    if (!this.#postgres) {
      this.#postgres = await startPostgres();
      this.atEnd(this.#postgres.stop);
    }
    return sharedEnv(await this.#postgres.createDatabase());
  }

  async stoppedNode(env: Record<string, string>, publicUrl?: string): Promise<Outpass> {
    const node = await newNode(env, publicUrl);
    this.atEnd(() => node.stop());
    return node;
  }

  async node(database: Database, cores: string, config = CONFIG): Promise<Outpass> {
    const node = await this.stoppedNode(await this.install(database));
    await startedOn(cores, () => node.start(config));
    return node;
  }

  /** The URL of a route that answers an empty 200. */
  async bareRoute(cores: string): Promise<string> {
    const host = `127.0.0.1:${await freePort()}`;
    const url = `http://${host}/v1/verify`;
    await this.server(cores, [process.env.BARE_AXUM_BIN ?? "bare_axum", host], () => fetch(url));
    return url;
  }

  /** Starts another server, and waits until `isReady` gives something. It gets what the server has printed. */
  async server<T>(
    cores: string,
    command: string[],
    isReady: (printed: string) => T | Promise<T>,
  ): Promise<NonNullable<T>> {
    const child = spawn("taskset", ["--cpu-list", cores, ...command], {
      env: { ...process.env, NODE_ENV: "production" },
    });
    this.atEnd(() => endProcess(child));
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].on("data", (text: Buffer) => {
        output[stream] += text;
      });
    }
    const ready = await until(command.join(" "), () => (isRunning(child) ? isReady(output.stdout) : "ended"), 90_000);
    if (ready === "ended") throw new Error(`${command.join(" ")} ended:\n${output.stdout}${output.stderr}`);
    return ready;
  }
}
