import { execFileSync, spawn } from "node:child_process";
import { hash, randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Outpass } from "../e2e/support/index.js";

const TOKENS_PER_USER = 4;
/** Only so many are ever sent, evenly spread over the table. The others have random hashes. */
const MAX_KNOWN = 1_000_000;
const SHELL_ENV = { ...process.env, PGOPTIONS: "-c search_path=outpass -c outpass.acting_for=server" };

/** How each database's own shell is run, and spells what the rows need. */
interface Dialect {
  shell: [string, ...string[]];
  /** Where its files are. */
  folder(): string;
  before: string;
  after: string;
  /** Removes every row of the table whose name follows. */
  empty: string;
  /** A table with the column `n`, from 0. */
  numbers(count: number): string;
  /** As long as the server's ids, and like them in the order of their making. */
  id(number: string): string;
  bytes(hex: string): string;
  randomHash: string;
  time(millis: number): string;
}

const sqlite = (file: string): Dialect => ({
  shell: ["sqlite3", "-bail", file],
  folder: () => dirname(file),
  before: "PRAGMA cache_size = -2000000; PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF;",
  after: "PRAGMA journal_mode = WAL;",
  empty: "DELETE FROM",
  numbers: (count) => `(SELECT value AS n FROM generate_series(0, ${count - 1}))`,
  id: (number) => `printf('%036x', ${number})`,
  bytes: (hex) => `x'${hex}'`,
  randomHash: "randomblob(32)",
  time: (millis) => `${millis}000`,
});

const postgres = (url: string): Dialect => ({
  shell: ["psql", "--no-psqlrc", "--quiet", "--tuples-only", "--set=ON_ERROR_STOP=1", url],
  folder() {
    const select = `SELECT current_setting('data_directory') || '/base/' || oid
      FROM pg_database WHERE datname = current_database()`;
    const superuser = url.replace(/\/\/[^@]*@/, "//postgres@");
    return execFileSync("psql", ["--no-psqlrc", "--tuples-only", "-c", select, superuser], { encoding: "utf8" }).trim();
  },
  // Indexes and constraints are made again afterwards, which takes a fraction of the time.
  before: `SET maintenance_work_mem = '1GB';
    CREATE TEMP TABLE parts AS
      SELECT format('ALTER TABLE personal_tokens DROP CONSTRAINT %I', conname) AS remove,
        format('ALTER TABLE personal_tokens ADD CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)) AS restore
      FROM pg_constraint WHERE conrelid = 'personal_tokens'::regclass AND contype IN ('p', 'u', 'f')
      UNION ALL SELECT format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
      FROM pg_index WHERE indrelid = 'personal_tokens'::regclass AND NOT indisunique;
    SELECT remove FROM parts \\gexec`,
  after: `SELECT restore FROM parts \\gexec
    VACUUM ANALYZE users, personal_tokens;`,
  empty: "TRUNCATE",
  numbers: (count) => `(SELECT generate_series(0, ${count - 1})::bigint AS n)`,
  id: (number) => `lpad(to_hex(${number}), 36, '0')`,
  bytes: (hex) => `'\\x${hex}'`,
  randomHash: "sha256(uuid_send(gen_random_uuid()))",
  time: (millis) => `to_timestamp(${millis / 1000})`,
});

/** Personal tokens, written straight into a stopped node's database. */
export class TokenStore {
  readonly #secrets: Buffer;
  readonly #dialect: Dialect;
  /** Of the known tokens, in random order, so that neighbours in a run are not neighbours in the table. */
  readonly #order: number[] = [];
  #drawn = 0;

  constructor(
    readonly node: Outpass,
    readonly size: number,
  ) {
    const url = node.env.OUTPASS_DATABASE_URL;
    this.#dialect = url ? postgres(url) : sqlite(join(node.dataDir, "outpass.db"));
    this.#secrets = randomBytes(this.known * 16);
    for (let index = 0; index < this.known; index++) {
      const place = randomInt(index + 1);
      this.#order.push(this.#order[place] ?? index);
      this.#order[place] = index;
    }
  }

  get known(): number {
    return Math.min(this.size, MAX_KNOWN);
  }

  #token(index: number): string {
    return `tle_${this.#secrets.toString("hex", index * 16, index * 16 + 16)}`;
  }

  *#statements(): Generator<string> {
    const { before, after, numbers, id, bytes, randomHash, time } = this.#dialect;
    const [users, then] = [Math.ceil(this.size / TOKENS_PER_USER), time(Date.now() - 86_400_000)];
    const row = (index: number): string =>
      `(${Math.floor((index * this.size) / this.known)},${bytes(hash("sha256", this.#token(index)))})`;
    yield `${before}\nBEGIN; CREATE TEMP TABLE known (place integer PRIMARY KEY, hash bytea);\n`;
    for (let first = 0; first < this.known; first += 500) {
      const rows = Array.from({ length: Math.min(500, this.known - first) }, (_, offset) => row(first + offset));
      yield `INSERT INTO known VALUES ${rows.join(",")};\n`;
    }
    yield `INSERT INTO users (id, email, name, created_at)
      SELECT ${id("n")}, 'person.' || n || '@example.com', 'Person ' || n, ${then} FROM ${numbers(users)} AS numbers;
      INSERT INTO personal_tokens (id, token_hash, user_id, name, created_at, last_used_at)
      SELECT ${id("n")}, coalesce(hash, ${randomHash}), ${id(`n * 2654435761 % ${users}`)}, 'Laptop', ${then}, ${then}
      FROM ${numbers(this.size)} AS numbers LEFT JOIN known ON place = n;
      COMMIT;\n${after}\n`;
  }

  async fill(): Promise<void> {
    const [program, ...args] = this.#dialect.shell;
    const shell = spawn(program, args, { env: SHELL_ENV, stdio: ["pipe", "ignore", "inherit"] });
    const [[code]] = await Promise.all([once(shell, "exit"), pipeline(this.#statements(), shell.stdin)]);
    if (code !== 0) throw new Error(`${program} could not fill the store`);
    // Or the kernel would write the files out in the middle of a run.
    execFileSync("sync");
  }

  /** Some hosts take back a file's memory after a minute without use, and a pass would then measure their disk. */
  readIntoMemory(): void {
    // PostgreSQL empties a truncated table's file, and may remove it at any moment.
    const files = ["-ignore_readdir_race", "-type", "f", "!", "-empty"];
    execFileSync("find", [this.#dialect.folder(), ...files, "-exec", "cat", "{}", "+"], { stdio: "ignore" });
  }

  /** The next tokens. None comes twice before all that are known have come once. */
  draw(count: number): string[] {
    return Array.from({ length: count }, () => this.#token(this.#order[this.#drawn++ % this.known] ?? 0));
  }

  /** How many uses were written since the last call. They are then forgotten, so that each pass starts alike. */
  takeUses(): number {
    const [program, ...args] = this.#dialect.shell;
    const input = `SELECT count(*) FROM recent_uses WHERE kind = 'personal_token'; ${this.#dialect.empty} recent_uses;`;
    return Number(execFileSync(program, args, { env: SHELL_ENV, input, encoding: "utf8" }));
  }
}
