import { randomBytes } from "node:crypto";
import { freePort, Outpass } from "../support/index.js";

/** What the nodes of one install on PostgreSQL share. */
export function sharedEnv(databaseUrl: string): Record<string, string> {
  return { OUTPASS_DATABASE_URL: databaseUrl, OUTPASS_MASTER_KEY: randomBytes(32).toString("base64") };
}

/** A node that has not been started yet. */
export async function newNode(env: Record<string, string> = {}, publicUrl?: string): Promise<Outpass> {
  return new Outpass(await freePort(), env, publicUrl, undefined);
}

/** The node's log lines, which are JSON where standard error is not a terminal. */
export function logOf(node: Outpass): Record<string, unknown>[] {
  const wholeLines = node.logs.split("\n").slice(0, -1);
  return wholeLines.filter((line) => line.startsWith("{")).map((line) => JSON.parse(line));
}

/** The value of each series at a metrics listener. */
export async function metricsAt(port: number): Promise<Record<string, number>> {
  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  return Object.fromEntries([...text.matchAll(/^([^#\s]+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}
