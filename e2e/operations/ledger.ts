// Issues, renews and revokes at random, and remembers what the server acknowledged, so as to hold it to that.
import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import type { CallOptions, Outpass } from "../support/index.js";
import { bearer, type Issued } from "./credentials.js";
import type { Random } from "./random.js";

type Action = "issue" | "renew" | "revoke";

interface Entry {
  id: string;
  /** Newest first. */
  tokens: string[];
  renewable: boolean;
  revoked: boolean;
  /** Asked for and not acknowledged, so it may or may not have happened. */
  pending?: "renew" | "revoke";
}

/** The server is gone, or answered 503. */
class NotAcknowledged extends Error {}

export class Ledger {
  readonly acknowledged: Record<Action, number> = { issue: 0, renew: 0, revoke: 0 };
  readonly interrupted: Record<Action, number> = { issue: 0, renew: 0, revoke: 0 };
  readonly #entries: Entry[] = [];
  readonly #changed = new Set<Entry>();
  #owner = { user_id: "", org_id: "", extension: "" };

  constructor(
    private readonly server: Outpass,
    private readonly random: Random,
  ) {}

  get total(): number {
    return this.acknowledged.issue + this.acknowledged.renew + this.acknowledged.revoke;
  }

  /** Issues to a new user from now on, which keeps a long run clear of the limits for one. */
  async changeOwner(): Promise<void> {
    const name = randomUUID();
    const { id: user_id } = await this.server.admin<Issued>("POST", "/v1/users", { email: `${name}@example.com` });
    const { id: org_id } = await this.server.admin<Issued>("POST", "/v1/orgs", { name, user_id });
    await this.server.admin("POST", "/v1/extensions", { id: name, name });
    this.#owner = { user_id, org_id, extension: name };
  }

  /** Four clients write, each until `goOn` says no or a request of its own is not acknowledged. */
  async write(goOn: () => boolean): Promise<void> {
    const client = async (): Promise<void> => {
      while (goOn() && (await this.#step()));
    };
    await Promise.all([client(), client(), client(), client()]);
  }

  /** Repeats each request that was not acknowledged, as a client would. The repeat must succeed. */
  async retry(): Promise<void> {
    for (const entry of this.#entries) {
      if (entry.pending) await (entry.pending === "renew" ? this.#renew(entry) : this.#revoke(entry));
    }
  }

  /** Checks the credentials that changed since the last audit, or all of them. */
  async audit(scope: "changed" | "all"): Promise<void> {
    for (const entry of scope === "all" ? this.#entries : this.#changed) {
      if (entry.pending) continue;
      const [newest, , outdated] = entry.tokens;
      const me = async (token = ""): Promise<number> =>
        (await this.server.call("GET", "/v1/me", { headers: bearer(token) })).status;
      const story = `${entry.id}, renewed ${entry.tokens.length - 1} times`;
      expect(await me(newest), story).toBe(entry.revoked ? 401 : 200);
      if (outdated) expect(await me(outdated), `an outdated token of ${story}`).toBe(401);
    }
    this.#changed.clear();
  }

  async #step(): Promise<boolean> {
    const wanted = (["issue", "issue", "renew", "renew", "revoke"] as const)[this.random(5)] ?? "issue";
    const free = this.#entries.filter((one) => !one.revoked && !one.pending && (one.renewable || wanted !== "renew"));
    const entry = wanted === "issue" ? undefined : free[this.random(free.length || 1)];
    const action = entry ? wanted : "issue";
    try {
      await (entry ? (action === "renew" ? this.#renew(entry) : this.#revoke(entry)) : this.#issue());
      this.acknowledged[action]++;
      return true;
    } catch (error) {
      if (!(error instanceof NotAcknowledged)) throw error;
      this.interrupted[action]++;
      return false;
    }
  }

  async #send(method: string, path: string, options: CallOptions, accepted: number[]): Promise<Issued> {
    const token = await this.server.serviceKey();
    const reply = await this.server.call<Issued>(method, path, { token, ...options }).catch(() => undefined);
    if (!reply || reply.status === 503) throw new NotAcknowledged(`${method} ${path}: ${reply?.status ?? "no answer"}`);
    expect(accepted, `${method} ${path}: ${JSON.stringify(reply.body)}`).toContain(reply.status);
    return reply.body;
  }

  async #issue(): Promise<void> {
    const { user_id, org_id, extension } = this.#owner;
    const requests: [string, object][] = [
      ["/v1/extension-sessions", { user_id, extension }],
      ["/v1/personal-tokens", { user_id }],
      ["/v1/task-tokens", { user_id, task_id: randomUUID() }],
      [`/v1/orgs/${org_id}/api-keys`, { name: "Reports", level: "read" }],
    ];
    // A session comes first, so that even a short run has something to renew.
    const choice = this.#entries.some((one) => one.renewable && !one.revoked) ? this.random(requests.length) : 0;
    const [path = "", body] = requests[choice] ?? [];
    const { id, token } = await this.#send("POST", path, { body }, [201]);
    const entry = { id, tokens: [token], renewable: choice === 0, revoked: false };
    this.#entries.push(entry);
    this.#changed.add(entry);
  }

  async #renew(entry: Entry): Promise<void> {
    entry.pending = "renew";
    const { token } = await this.#send("POST", "/v1/extension-sessions/refresh", { token: entry.tokens[0] }, [200]);
    entry.tokens.unshift(token);
    this.#settle(entry);
  }

  async #revoke(entry: Entry): Promise<void> {
    const accepted = entry.pending ? [204, 404] : [204];
    entry.pending = "revoke";
    await this.#send("DELETE", `/v1/credentials/${entry.id}`, {}, accepted);
    entry.revoked = true;
    this.#settle(entry);
  }

  #settle(entry: Entry): void {
    entry.pending = undefined;
    this.#changed.add(entry);
  }
}
