import { OutpassError } from "../common/error.js";
import { isText } from "../common/replies.js";
import { within } from "../common/timeout.js";
import { Held, lifetimeOf } from "../plugin/protocol.js";
import { isPluginToken, type TokenSource } from "./source.js";

const RENEW_AT_SHARE = 0.75;
const TIMEOUT_MS = 30_000;
/** However often the plugin asks: each token counts against the person's rate limit. */
const MIN_GAP_MS = 1_000;
const MAX_RETRY_MS = 30_000;

/** Whether the server said no, as opposed to nothing. Asking again unprompted would not help. */
export const isFinal = (error: unknown): boolean =>
  error instanceof OutpassError &&
  !["network", "timeout", "bad_response", "unavailable", "rate_limited"].includes(error.code);

/** Gets one frame's tokens, one at a time. */
export class Supply {
  readonly #source: TokenSource;
  readonly #origin: string;
  #held: Held | undefined;
  #renewing: Promise<Held> | undefined;
  #askedAt = 0;
  #failures = 0;

  constructor(source: TokenSource, origin: string) {
    this.#source = source;
    this.#origin = origin;
  }

  /** Whether it is time to replace the token, or to try that again. */
  get isDue(): boolean {
    if (!this.#held || this.#renewing || this.#held.isYoungerThan(RENEW_AT_SHARE)) return false;
    return Date.now() >= this.#askedAt + Math.min(MIN_GAP_MS * 2 ** (this.#failures - 1), MAX_RETRY_MS);
  }

  /** During an outage, this is the old token for as long as that lasts. */
  async get(refused?: string): Promise<Held> {
    const usable = (share: number): Held | undefined =>
      this.#held?.token !== refused && this.#held?.isYoungerThan(share) ? this.#held : undefined;
    try {
      return usable(RENEW_AT_SHARE) ?? (await this.renew());
    } catch (error) {
      const old = usable(1);
      if (!old) throw error;
      return old;
    }
  }

  renew(): Promise<Held> {
    this.#renewing ??= this.#fetch().finally(() => {
      this.#renewing = undefined;
    });
    return this.#renewing;
  }

  async #fetch(): Promise<Held> {
    const wait = Math.min(this.#askedAt + MIN_GAP_MS - Date.now(), MIN_GAP_MS);
    if (wait > 0) await new Promise((resolve) => setTimeout(resolve, wait));
    this.#askedAt = Date.now();
    try {
      this.#held = this.#check(await within(TIMEOUT_MS, "getToken", Promise.resolve(this.#source())));
      this.#failures = 0;
      return this.#held;
    } catch (error) {
      this.#failures += 1;
      if (isFinal(error)) this.#held = undefined;
      throw error;
    }
  }

  #check(answer: unknown): Held {
    const issued = isText(answer) ? { token: answer, expires_in: lifetimeOf(answer) } : answer;
    if (!isPluginToken(issued)) {
      throw new OutpassError("bad_response", "getToken must give { token, expires_in }, or a JWT with iat and exp.");
    }
    if (issued.origin !== undefined && issued.origin !== this.#origin) {
      throw new OutpassError("not_allowed", `This plugin is registered at ${issued.origin}, not at ${this.#origin}.`);
    }
    return Held.fresh(issued.token, issued.expires_in, this.#askedAt);
  }
}
