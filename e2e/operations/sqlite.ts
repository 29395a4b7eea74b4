import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { Outpass } from "../support/index.js";

export const databaseFile = (server: Outpass): string => join(server.dataDir, "outpass.db");

/** What SQLite's own tool prints for these statements. */
export const ask = (file: string, sql: string): string =>
  execFileSync("sqlite3", ["-cmd", ".timeout 10000", file, sql], { encoding: "utf8" }).trim();

/** "ok", or the damage to the file's structure and references. */
export const integrityOf = (file: string): string => ask(file, "PRAGMA integrity_check; PRAGMA foreign_key_check");
