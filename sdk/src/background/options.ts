import type { HeldCredential } from "../common/client.js";

export interface OutpassOptions {
  /** Outpass's public URL. */
  url: string;
  /** The id that this extension is registered under. */
  extension: string;
  /** The origins, besides Outpass's, that `fetch` may call. A relative URL goes to the first. */
  apiOrigins?: string[];
  /** The app's own sign-in page, in place of Outpass's. Tokens are then accepted from its origin alone. */
  signInUrl?: string;
  /** Accepts pasted personal tokens. Name the header if the server's is not `X-TLE-Token`. */
  personalTokens?: boolean | { header: string };
  /** Accepts pasted task tokens. Name the header if the server's is not `X-Test-Token`. */
  taskTokens?: boolean | { header: string };
  /** Lets content scripts do more than read the state: on every page, or on the pages of these origins. */
  allowContentScripts?: boolean | string[];
  /**
   * How long to wait for a reply to begin, upload included, and then for each part of it.
   * Without it, `fetch` waits 5 minutes, and the SDK's own requests to Outpass 25 s.
   */
  timeoutMs?: number;
  /** Closes all of `storage.local` to content scripts, where the browser can, in place of sealing the session. */
  closeStorage?: boolean;
}

export interface Settings {
  url: string;
  extension: string;
  signInUrl: URL;
  /** The first is the base of relative URLs. */
  origins: string[];
  /** The header of each kind of credential that is turned on. */
  headers: Partial<Record<HeldCredential, string>>;
  allowContentScripts: boolean | string[];
  /** For the SDK's own requests. */
  timeoutMs: number;
  /** For the app's calls, if the app has set one. */
  fetchTimeoutMs: number | undefined;
  closeStorage: boolean;
}

function refuse(option: string, problem: string): never {
  throw new TypeError(`Outpass: the option "${option}" ${problem}.`);
}

function webUrl(option: string, text: string): URL {
  const valid = /^https?:\/\/[^*]+$/i.test(text) && URL.canParse(text);
  return valid ? new URL(text) : refuse(option, `needs an http or https URL, not ${JSON.stringify(text)}`);
}

function originsIn(option: string, list: string[]): string[] {
  if (!Array.isArray(list)) refuse(option, "must be a list of origins");
  return list.map((text) => {
    const { href, origin } = webUrl(option, text);
    return href === `${origin}/` ? origin : refuse(option, `takes origins, with no path: write "${origin}"`);
  });
}

function headerOf(option: string, value: OutpassOptions["taskTokens"], standard: string): string | undefined {
  if (typeof value === "boolean" || value === undefined) return value ? standard : undefined;
  return /^[\w-]+$/.test(value.header ?? "") ? value.header : refuse(option, "must be true, false or { header }");
}

export function readOptions(options: OutpassOptions): Settings {
  const {
    url,
    extension,
    apiOrigins = [],
    signInUrl,
    personalTokens,
    taskTokens,
    allowContentScripts: allowed = false,
    timeoutMs = 25_000,
    closeStorage = false,
    ...unknown
  } = options;
  for (const name of Object.keys(unknown)) refuse(name, "does not exist");
  if (!extension) refuse("extension", "is missing");
  if (!(timeoutMs > 0 && timeoutMs < 2 ** 31)) refuse("timeoutMs", "must be a positive number of milliseconds");
  if (typeof closeStorage !== "boolean") refuse("closeStorage", "must be true or false");
  const { origin, pathname } = webUrl("url", url);
  const base = origin + pathname.replace(/\/+$/, "");
  return {
    url: base,
    extension,
    signInUrl: webUrl("signInUrl", signInUrl ?? `${base}/signin`),
    origins: [...originsIn("apiOrigins", apiOrigins), origin],
    headers: {
      extension_session: "Authorization",
      personal_token: headerOf("personalTokens", personalTokens, "X-TLE-Token"),
      task_token: headerOf("taskTokens", taskTokens, "X-Test-Token"),
    },
    allowContentScripts: typeof allowed === "boolean" ? allowed : originsIn("allowContentScripts", allowed),
    timeoutMs,
    fetchTimeoutMs: options.timeoutMs,
    closeStorage,
  };
}
