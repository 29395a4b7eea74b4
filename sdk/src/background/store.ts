import type { Principal } from "../common/api.js";
import { STORAGE_PREFIX } from "../common/client.js";
import { messageOf, OutpassError } from "../common/error.js";
import { isPrincipal } from "../common/replies.js";
import { within } from "../common/timeout.js";
import { createQueue } from "./queue.js";
import { type Credential, isSaved, NOTHING, type Saved } from "./saved.js";

export const STORAGE_TIMEOUT_MS = 5_000;

const SAVED = `${STORAGE_PREFIX}auth`;
const USER = `${STORAGE_PREFIX}user`;
const FAILING = `${STORAGE_PREFIX}failing`;

type Operation = "read" | "write" | "remove";

export interface Snapshot extends Saved {
  user: Principal | null;
  storageFails: boolean;
}

/** The only code that touches `storage.local`. It keeps no copy of the token, so a new worker knows all that the last did. */
export class Store {
  readonly #queue = createQueue();
  readonly #observe: (snapshot: Snapshot) => void;
  readonly #accepts: (credential: Credential) => boolean;
  #reading: Promise<Snapshot> | undefined;
  #user: Principal | undefined;
  #failing: Operation | undefined;

  /** `observe` sees the outcome of every read and write, in order. */
  constructor(observe: (snapshot: Snapshot) => void, accepts: (credential: Credential) => boolean) {
    this.#observe = observe;
    this.#accepts = accepts;
    // Chromium forgets this when the extension is reinstalled. Firefox cannot do it.
    const closing = async (): Promise<void> => chrome.storage.local.setAccessLevel({ accessLevel: "TRUSTED_CONTEXTS" });
    const starting = Promise.allSettled([closing(), chrome.storage.session.get(FAILING)]);
    void this.#queue(async () => {
      const [, earlier] = await within(STORAGE_TIMEOUT_MS, "Storage", starting);
      if (earlier.status === "fulfilled") this.#failing = (earlier.value[FAILING] as Operation | null) ?? undefined;
    }).catch(() => {});
  }

  /** Storage that cannot be read counts as signed out, but nothing is deleted for it. */
  read(): Promise<Snapshot> {
    // Callers share a read, so that when storage hangs, fifty of them wait for one timeout and not for fifty.
    if (this.#reading) return this.#reading;
    const reading = this.#queue(async () => {
      const saved = await this.#load().catch((error: OutpassError) => {
        if (error.code === "timeout") throw error;
        return NOTHING;
      });
      return this.#show(saved);
    }).finally(() => {
      if (this.#reading === reading) this.#reading = undefined;
    });
    this.#reading = reading;
    return reading;
  }

  /** Writes the fields that `change` returns, if any. Nothing else reads or writes in between. */
  update(change: (saved: Saved) => Partial<Saved> | undefined): Promise<Snapshot> {
    return this.#change(async () => {
      const saved = await this.#load();
      const changes = change(saved);
      if (!changes) return saved;
      const next = { ...saved, ...changes };
      await this.#attempt("write", () => chrome.storage.local.set({ [SAVED]: next }));
      if (saved.credential && !next.credential) await this.#remove([USER]).catch(() => {});
      return next;
    });
  }

  /** Remembers who `/v1/me` says this is, unless their credential has gone in the meantime. */
  async setUser(user: Principal): Promise<void> {
    await this.#change(async () => {
      const saved = await this.#load();
      if (saved.credential?.id !== user.credential_id) return saved;
      this.#user = user;
      await this.#attempt("write", () => chrome.storage.local.set({ [USER]: user }));
      return saved;
    }).catch(() => {});
  }

  async clear(): Promise<void> {
    await this.#change(async () => {
      await this.#remove([SAVED, USER]);
      return NOTHING;
    });
  }

  #change(job: () => Promise<Saved>): Promise<Snapshot> {
    // Whoever reads from now on must see this change.
    this.#reading = undefined;
    return this.#queue(async () => this.#show(await job()));
  }

  #show(saved: Saved): Snapshot {
    const credential = saved.credential && this.#accepts(saved.credential) ? saved.credential : null;
    const user = credential && this.#user?.credential_id === credential.id ? this.#user : null;
    const snapshot = { ...saved, credential, user, storageFails: !!this.#failing };
    this.#observe(snapshot);
    return snapshot;
  }

  async #load(): Promise<Saved> {
    const { [SAVED]: saved = NOTHING, [USER]: user } = await this.#attempt("read", () =>
      chrome.storage.local.get([SAVED, USER]),
    );
    if (isPrincipal(user)) this.#user ??= user;
    if (isSaved(saved)) return saved;
    await log("read", "the value is corrupt, so it is discarded");
    await this.#remove([SAVED, USER]).catch(() => {});
    return NOTHING;
  }

  #remove(keys: string[]): Promise<void> {
    return this.#attempt("remove", () => chrome.storage.local.remove(keys));
  }

  /** Tries twice. A second failure shows in the state, until that operation or a write works again. */
  async #attempt<T>(operation: Operation, run: () => Promise<T>, retry = true): Promise<T> {
    try {
      const result = await within(STORAGE_TIMEOUT_MS, "Storage", run());
      if (operation === this.#failing || operation === "write") this.#setFailing(undefined);
      return result;
    } catch (error) {
      if (error instanceof OutpassError) {
        void log(operation, error.detail);
        throw error;
      }
      if (retry) return this.#attempt(operation, run, false);
      this.#setFailing(operation);
      throw new OutpassError("storage", await log(operation, messageOf(error)));
    }
  }

  #setFailing(operation: Operation | undefined): void {
    if (operation === this.#failing) return;
    this.#failing = operation;
    // This outlives the worker, and open popups see it change.
    chrome.storage.session.set({ [FAILING]: operation ?? null }).catch(() => {});
  }
}

async function log(operation: Operation, cause: string): Promise<string> {
  const measuring = async (): Promise<number> => chrome.storage.local.getBytesInUse(null);
  const bytes = await within(1_000, "Storage", measuring()).catch(() => "unknown");
  const line = `Outpass: storage ${operation} failed with ${bytes} bytes in use: ${cause}`;
  console.error(line);
  return line;
}
