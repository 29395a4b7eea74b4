import { execFileSync, spawn } from "node:child_process";
import { createHash, randomBytes, randomInt, randomUUID } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Outpass } from "../e2e/support/index.js";

const TOKENS_PER_USER = 4;
const YEAR_MILLIS = 365 * 24 * 60 * 60 * 1000;

/** Ids that grow with time, as the server's own do. */
function idAt(millis: number): string {
  const time = millis.toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

function* inserts(into: string, count: number, row: (index: number, millis: number) => string): Generator<string> {
  const yearAgo = Date.now() - YEAR_MILLIS;
  for (let first = 0; first < count; first += 500) {
    const indexes = Array.from({ length: Math.min(500, count - first) }, (_, offset) => first + offset);
    const rows = indexes.map((index) => row(index, yearAgo + Math.floor((index / count) * YEAR_MILLIS)));
    yield `INSERT INTO ${into} VALUES (${rows.join("),(")});\n`;
  }
}

/** Personal tokens, written straight into a stopped node's SQLite file, as if issued over a year. */
export class TokenStore {
  readonly #secrets: Buffer;
  readonly #file: string;
  /** Indexes in random order, so that neighbours in a run are not neighbours in the table. */
  readonly #order: number[] = [];
  #drawn = 0;

  constructor(
    readonly node: Outpass,
    readonly size: number,
  ) {
    this.#secrets = randomBytes(size * 16);
    this.#file = join(node.dataDir, "outpass.db");
    for (let index = 0; index < size; index++) {
      const place = randomInt(index + 1);
      this.#order.push(this.#order[place] ?? index);
      this.#order[place] = index;
    }
  }

  #token(index: number): string {
    return `tle_${this.#secrets.toString("hex", index * 16, index * 16 + 16)}`;
  }

  *#statements(): Generator<string> {
    const users: string[] = [];
    yield "PRAGMA cache_size = -600000; PRAGMA synchronous = OFF; BEGIN;\n";
    yield* inserts("users (id, email, name, created_at)", Math.ceil(this.size / TOKENS_PER_USER), (index, millis) => {
      users.push(idAt(millis));
      return `'${users[index]}','person.${index}@example.com','Person ${index}',${millis}000`;
    });
    const columns = "id, token_hash, user_id, name, created_at, last_used_at";
    yield* inserts(`personal_tokens (${columns})`, this.size, (index, millis) => {
      const hash = createHash("sha256").update(this.#token(index)).digest("hex");
      return `'${idAt(millis)}',x'${hash}','${users[randomInt(users.length)]}','Laptop',${millis}000,${millis}000`;
    });
    yield "COMMIT;\n";
  }

  async fill(): Promise<void> {
    const sqlite = spawn("sqlite3", ["-bail", this.#file], { stdio: ["pipe", "ignore", "inherit"] });
    const [[code]] = await Promise.all([once(sqlite, "exit"), pipeline(this.#statements(), sqlite.stdin)]);
    if (code !== 0) throw new Error(`sqlite3 could not fill ${this.#file}`);
    // Or the kernel would write the file out in the middle of a run.
    execFileSync("sync", [this.#file]);
  }

  /** The next tokens. None comes twice before all have come once. */
  draw(count: number): string[] {
    return Array.from({ length: count }, () => this.#token(this.#order[this.#drawn++ % this.size] ?? 0));
  }

  countUsedSince(millis: number): number {
    const count = `SELECT count(*) FROM personal_tokens WHERE last_used_at >= ${millis}000`;
    return Number(execFileSync("sqlite3", [this.#file, count], { encoding: "utf8" }));
  }
}
