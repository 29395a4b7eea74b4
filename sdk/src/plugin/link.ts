import { OutpassError } from "../common/error.js";
import { Held, type HostMessage, isHostMessage, type PluginMessage } from "./protocol.js";

export type PluginTokenState = { token: string; error: null } | { token: null; error: OutpassError };

const HOST_TIMEOUT_MS = 4_000;
/** The host has answered, and is waiting for its server. */
const TOKEN_TIMEOUT_MS = 35_000;
const REPEAT_MS = 250;
/** The rest of a token's life is left for the request that carries it. */
const USABLE_SHARE = 0.9;

/** The plugin's end of the messages. */
export class Link {
  readonly #hostOrigin: string;
  readonly #waiting = new Set<(message: HostMessage) => void>();
  readonly #listeners = new Set<(state: PluginTokenState) => void>();
  readonly #closed = new AbortController();
  #held: Held | undefined;
  #state: PluginTokenState | undefined;
  #asking: Promise<string> | undefined;

  constructor(hostOrigin: string) {
    this.#hostOrigin = hostOrigin;
    window.addEventListener("message", (event) => this.#receive(event), { signal: this.#closed.signal });
  }

  /** Even a token from the URL counts only once the right host has answered: anyone can frame a URL. */
  async open(first: Held | undefined): Promise<void> {
    if (window.parent === window) throw this.#noHost("This page is not in a frame");
    const hello = (): void => this.#send({ type: "outpass:hello" });
    const repeat = setInterval(hello, REPEAT_MS);
    hello();
    await this.#next(HOST_TIMEOUT_MS, () => true).finally(() => clearInterval(repeat));
    if (first && !this.#state) {
      this.#hold(first);
      // A frame that loads again finds the same token in its URL, so the host may have a newer one.
      await this.#ask(undefined).catch(() => {});
    }
    await this.getToken();
  }

  getToken(refused?: string): Promise<string> {
    if (this.#closed.signal.aborted) return Promise.reject(this.#noHost("The connection is closed"));
    const held = this.#held;
    if (held?.isYoungerThan(USABLE_SHARE) && held.token !== refused) return Promise.resolve(held.token);
    this.#asking ??= this.#ask(refused).finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }

  subscribe(listener: (state: PluginTokenState) => unknown): () => void {
    // Later, so that a listener that throws disturbs nobody else.
    const tell = (state: PluginTokenState): void => queueMicrotask(() => this.#listeners.has(tell) && listener(state));
    this.#listeners.add(tell);
    if (this.#state) tell(this.#state);
    return () => void this.#listeners.delete(tell);
  }

  close(): void {
    this.#closed.abort();
    this.#listeners.clear();
    this.#held = undefined;
  }

  async #ask(refused: string | undefined): Promise<string> {
    this.#send({ type: "outpass:get-token", refused });
    const [, answer] = await Promise.all([
      this.#next(HOST_TIMEOUT_MS, () => true),
      this.#next(TOKEN_TIMEOUT_MS, ({ type }) => type !== "outpass:ready"),
    ]);
    if (answer.type === "outpass:token") return answer.token;
    throw answer.type === "outpass:error"
      ? new OutpassError(answer.code, answer.detail)
      : this.#noHost("No token came");
  }

  #next(timeoutMs: number, wanted: (message: HostMessage) => boolean): Promise<HostMessage> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(waiter);
        reject(this.#noHost(`No host answered in ${timeoutMs / 1000} s`));
      }, timeoutMs);
      const waiter = (message: HostMessage): void => {
        if (!wanted(message)) return;
        clearTimeout(timer);
        this.#waiting.delete(waiter);
        resolve(message);
      };
      this.#waiting.add(waiter);
    });
  }

  #receive({ source, origin, data }: MessageEvent): void {
    if (source !== window.parent || origin !== this.#hostOrigin || !isHostMessage(data)) return;
    if (data.type === "outpass:token") this.#hold(new Held(data.token, data.expires_in));
    if (data.type === "outpass:error" && data.ended) {
      this.#held = undefined;
      this.#announce({ token: null, error: new OutpassError(data.code, data.detail) });
    }
    for (const waiter of this.#waiting) waiter(data);
  }

  #hold(held: Held): void {
    this.#held = held;
    this.#announce({ token: held.token, error: null });
  }

  #announce(state: PluginTokenState): void {
    if (state.token === this.#state?.token && state.error?.code === this.#state.error?.code) return;
    this.#state = state;
    for (const tell of this.#listeners) tell(state);
  }

  #send(message: PluginMessage): void {
    window.parent.postMessage(message, this.#hostOrigin);
  }

  #noHost(what: string): OutpassError {
    return new OutpassError("no_host", `${what}. This plugin expects to be mounted by ${this.#hostOrigin}.`);
  }
}
