import type { Refreshed, Route } from "../common/api.js";
import { messageOf, OutpassError } from "../common/error.js";
import { checkListed, exactOrigin } from "../common/origins.js";
import { isNumber, isObject, readReply } from "../common/replies.js";
import { within } from "../common/timeout.js";

export interface WebClientOptions {
  /** Outpass's public URL. */
  url: string;
  /** Gives the JWT of the app's own login. With it, requests carry that as a Bearer token and no cookies. */
  getLoginToken?: () => string | null | undefined | Promise<string | null | undefined>;
  /** Where `fetch` may send that JWT, besides Outpass's origin and this page's. */
  apiOrigins?: string[];
}

const TIMEOUT_MS = 30_000;
const RETRY_MS = 60_000;
const LOOK_EVERY_MS = 1_000;

const isRefreshed = (value: unknown): value is Refreshed => isObject(value) && isNumber(value.expires_in);

/** Sends requests as the person who is signed in on this page. */
export class WebSession {
  readonly #url: string;
  readonly #getLoginToken: WebClientOptions["getLoginToken"];
  readonly #apiOrigins: string[];
  #refreshing: Promise<number | null> | undefined;

  constructor({ url, getLoginToken, apiOrigins = [] }: WebClientOptions) {
    this.#url = url.replace(/\/+$/, "");
    this.#getLoginToken = getLoginToken;
    this.#apiOrigins = apiOrigins.map((origin) => exactOrigin("apiOrigins", origin));
  }

  async fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
    const request = new Request(input, { ...init, credentials: this.#getLoginToken ? "omit" : "include" });
    if (this.#getLoginToken) {
      const { origin } = new URL(request.url);
      checkListed(origin, [location.origin, new URL(this.#url, location.href).origin, ...this.#apiOrigins]);
      const token = await within(TIMEOUT_MS, "getLoginToken", Promise.resolve(this.#getLoginToken()));
      if (token) request.headers.set("Authorization", `Bearer ${token}`);
      return fetch(request);
    }
    const response = await fetch(request.clone());
    return response.status === 401 && (await this.#refresh()) !== null ? fetch(request) : response;
  }

  /** Calls one of Outpass's routes. */
  call(method: string, path: Route, body?: object): Promise<Response> {
    const json = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
    return this.#reach(path, (url, signal) => this.fetch(url, { method, signal, ...json }));
  }

  /** Calls one of Outpass's routes with no cookies and no refresh. */
  callAs(token: string, method: string, path: Route): Promise<Response> {
    const headers = { Authorization: `Bearer ${token}` };
    return this.#reach(path, (url, signal) => fetch(url, { method, signal, headers, credentials: "omit" }));
  }

  keepFresh(): () => void {
    if (this.#getLoginToken) return () => {};
    let due = 0;
    // One long timer would stand still while the machine sleeps, so this watches the clock.
    const look = async (): Promise<void> => {
      if (Date.now() < due) return;
      due = Date.now() + RETRY_MS;
      const lifetime = await this.#refresh().catch(() => null);
      if (lifetime !== null) due = Date.now() + lifetime * 500;
    };
    const timer = setInterval(look, LOOK_EVERY_MS);
    void look();
    return () => clearInterval(timer);
  }

  /** Resolves to the new JWT's lifetime in seconds, or to null if nobody is signed in. An outage rejects. */
  #refresh(): Promise<number | null> {
    this.#refreshing ??= this.#reach("/v1/session/refresh?keep_recent=true", (url, signal) =>
      fetch(url, { method: "POST", signal, credentials: "include" }),
    )
      .then(async (response) => (response.status === 401 ? null : (await readReply(response, isRefreshed)).expires_in))
      .finally(() => {
        this.#refreshing = undefined;
      });
    return this.#refreshing;
  }

  async #reach(path: Route, send: (url: string, signal: AbortSignal) => Promise<Response>): Promise<Response> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    try {
      return await send(this.#url + path, signal);
    } catch (error) {
      if (error instanceof OutpassError) throw error;
      if (signal.aborted) throw new OutpassError("timeout", `${this.#url} did not answer in ${TIMEOUT_MS} ms.`);
      if (!(error instanceof TypeError)) throw error;
      const advice = "Check the connection, and that web_origins lists this page's origin.";
      throw new OutpassError("network", `Could not reach ${this.#url} (${messageOf(error)}). ${advice}`);
    }
  }
}
