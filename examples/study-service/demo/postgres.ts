import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import pg from "pg";

export interface Cluster {
  url(role: string, database: string): string;
  /** Runs SQL as the superuser. */
  run(database: string, sql: string): Promise<void>;
  stop(): Promise<void>;
}

/** A PostgreSQL cluster on loopback that goes away with this process. */
export async function startCluster(): Promise<Cluster> {
  const script = fileURLToPath(new URL("../../../scripts/temp-postgres", import.meta.url));
  const child = spawn(script, { stdio: ["pipe", "pipe", "inherit"] });
  const exited = once(child, "exit");
  for await (const line of createInterface(child.stdout)) {
    const url: Cluster["url"] = (role, database) => `postgres://${role}@127.0.0.1:${JSON.parse(line).port}/${database}`;
    return {
      url,
      async run(database, sql) {
        const pool = new pg.Pool({ connectionString: url("postgres", database) });
        await pool.query(sql).finally(() => pool.end());
      },
      async stop() {
        child.stdin.end();
        await exited;
      },
    };
  }
  throw new Error("PostgreSQL did not start. Is its server installed?");
}
