import type { OutpassErrorCode } from "../common/error.js";
import { isNumber, isObject, isText } from "../common/replies.js";

/** `hello` only asks whether the host is there. `refused` is a token that the API turned down. */
export type PluginMessage = { type: "outpass:hello" } | { type: "outpass:get-token"; refused?: string };

export type HostMessage =
  | { type: "outpass:ready" }
  | { type: "outpass:token"; token: string; expires_in: number }
  | { type: "outpass:error"; code: OutpassErrorCode; detail: string; ended: boolean };

export const isPluginMessage = (data: unknown): data is PluginMessage =>
  isObject(data) && (data.type === "outpass:hello" || data.type === "outpass:get-token");

export const isHostMessage = (data: unknown): data is HostMessage =>
  isObject(data) &&
  (data.type === "outpass:ready" ||
    (data.type === "outpass:token" && isText(data.token) && isNumber(data.expires_in)) ||
    (data.type === "outpass:error" && isText(data.code) && isText(data.detail)));

/** A token, with times on this page's own clock, which may be far from the server's. */
export class Held {
  readonly token: string;
  readonly #since: number;
  readonly #lifetimeMs: number;

  constructor(token: string, expiresIn: number, since = Date.now()) {
    this.token = token;
    this.#since = since;
    this.#lifetimeMs = expiresIn * 1000;
  }

  /** `exp` is rounded down to a second, so a new token may have almost a second less than it says. */
  static fresh(token: string, lifetime: number, askedAt: number): Held {
    return new Held(token, Math.max(lifetime - 1, lifetime / 2), askedAt);
  }

  /** Whether less than `share` of its lifetime has passed. */
  isYoungerThan(share: number): boolean {
    return Date.now() < this.#since + this.#lifetimeMs * share;
  }

  get secondsLeft(): number {
    return (this.#since + this.#lifetimeMs - Date.now()) / 1000;
  }
}

/** Seconds from a JWT's `iat` to its `exp`, or 0 if it has none. */
export function lifetimeOf(token: string): number {
  try {
    const payload = (token.split(".")[1] ?? "").replaceAll("-", "+").replaceAll("_", "/");
    const { iat, exp } = JSON.parse(atob(payload)) as Record<string, unknown>;
    return isNumber(iat) && isNumber(exp) ? exp - iat : 0;
  } catch {
    return 0;
  }
}
