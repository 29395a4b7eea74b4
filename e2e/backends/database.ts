import { execFile } from "node:child_process";
import { binary, type Postgres, query } from "../support/index.js";

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

/** Runs `outpass rls …`, which needs no server. */
export function rls(...args: string[]): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    execFile(binary, ["rls", ...args], { env: {} }, (error, stdout, stderr) => {
      if (error && typeof error.code !== "number") reject(error);
      else resolve({ code: Number(error?.code ?? 0), stdout, stderr });
    });
  });
}

export interface AppDatabase {
  /** As the superuser. */
  adminUrl: string;
  /** As `role`, which owns the database and may switch to anon and authenticated. */
  appUrl: string;
  role: string;
}

/** A new database on which `outpass rls install` and then `schema` have run, as the superuser. */
export async function appDatabase(postgres: Postgres, schema = ""): Promise<AppDatabase> {
  const appUrl = await postgres.createDatabase();
  const role = new URL(appUrl).username;
  const adminUrl = postgres.superuserUrl(role);
  const { code, stderr } = await rls("install", "--url", adminUrl, "--grant-to", role);
  if (code !== 0) throw new Error(stderr);
  await query(adminUrl, schema);
  return { adminUrl, appUrl, role };
}
