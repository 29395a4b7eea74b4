import { OutpassError } from "../shared/error.js";
import { Link, type TokenState } from "./link.js";
import { Held, lifetimeOf } from "./protocol.js";

export interface ConnectOptions {
  /** The origin of the page that mounts this plugin. No other is heard or spoken to. */
  hostOrigin: string;
  /** Where `fetch` may send the token. By default, only `hostOrigin`. */
  apiOrigins?: string[];
  /** The URL parameter in which the host passes the first token, if it does. It is read and removed. */
  tokenParam?: string;
}

export interface HostConnection {
  /** A token that is good now. Ask for each request, and do not keep it. */
  getToken(): Promise<string>;
  /** `fetch` with the token and without cookies. A 401 causes one renewal and retry. */
  fetch(input: RequestInfo | URL, init?: RequestInit): Promise<Response>;
  /** Calls `listener` now, with each new token, and when the host can get no more, until the result is called. */
  subscribe(listener: (state: TokenState) => unknown): () => void;
  /** Stops listening and forgets the token. */
  close(): void;
}

/** Resolves once the plugin has a token. With no host, or the wrong one, it rejects with `no_host` within 5 s. */
export async function connectToHost(options: ConnectOptions): Promise<HostConnection> {
  const first = options.tokenParam ? takeFromUrl(options.tokenParam) : undefined;
  const hostOrigin = originOf("hostOrigin", options.hostOrigin);
  const apiOrigins = options.apiOrigins?.map((origin) => originOf("apiOrigins", origin)) ?? [hostOrigin];
  const link = new Link(hostOrigin);
  await link.open(first).catch((error: unknown) => {
    link.close();
    throw error;
  });
  return {
    getToken: () => link.getToken(),
    subscribe: (listener) => link.subscribe(listener),
    close: () => link.close(),

    async fetch(input, init) {
      const request = new Request(input, { ...init, credentials: "omit" });
      const { origin } = new URL(request.url);
      if (!apiOrigins.includes(origin)) {
        throw new OutpassError("not_allowed", `The token is not sent to ${origin}. Add it to apiOrigins.`);
      }
      const send = (token: string): Promise<Response> => {
        request.headers.set("Authorization", `Bearer ${token}`);
        return fetch(request.clone());
      };
      const token = await link.getToken();
      const response = await send(token);
      return response.status === 401 ? send(await link.getToken(token)) : response;
    },
  };
}

function originOf(option: string, text: string): string {
  const origin = /^https?:\/\/[^*]+$/i.test(text) && URL.canParse(text) && new URL(text).origin;
  if (!origin) throw new TypeError(`${option} must be an exact origin such as https://app.example.com, not ${text}`);
  return origin;
}

function takeFromUrl(name: string): Held | undefined {
  const url = new URL(location.href);
  const token = url.searchParams.get(name);
  if (token === null) return undefined;
  url.searchParams.delete(name);
  history.replaceState(history.state, "", url);
  return Held.fresh(token, lifetimeOf(token), performance.timeOrigin);
}
