import { checkListed, exactOrigin } from "../common/origins.js";
import { Link, type PluginTokenState } from "./link.js";
import { Held, lifetimeOf } from "./protocol.js";

export interface PluginConnectOptions {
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
  subscribe(listener: (state: PluginTokenState) => unknown): () => void;
  /** Stops listening and forgets the token. */
  close(): void;
}

/** Resolves once the plugin has a token. With no host, or the wrong one, it rejects with `no_host` within 5 s. */
export async function connectToHost(options: PluginConnectOptions): Promise<HostConnection> {
  const first = options.tokenParam ? takeFromUrl(options.tokenParam) : undefined;
  const hostOrigin = exactOrigin("hostOrigin", options.hostOrigin);
  const apiOrigins = options.apiOrigins?.map((origin) => exactOrigin("apiOrigins", origin)) ?? [hostOrigin];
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
      checkListed(new URL(request.url).origin, apiOrigins);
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

function takeFromUrl(name: string): Held | undefined {
  const url = new URL(location.href);
  const token = url.searchParams.get(name);
  if (token === null) return undefined;
  url.searchParams.delete(name);
  history.replaceState(history.state, "", url);
  return Held.fresh(token, lifetimeOf(token), performance.timeOrigin);
}
