// Where the credential may be sent, and what a content script may ask of Outpass itself.
import { OutpassError } from "../common/error.js";
import type { Settings } from "./options.js";

/** Outpass's API lives under these. The rest of its origin may be the app's. */
const OUTPASS_API = /^\/(v1|oauth)(\/|$)/;
/** A list of what answers with no credential, so that a route of a later server is refused too. */
const OPEN_TO_CONTENT_SCRIPTS =
  /^((GET|HEAD) \/v1\/(me|verify|plugins\/jwks\.json)|DELETE \/v1\/extension-sessions\/[\w-]+)$/;

/** Undoes escapes of ASCII, and those that this uncovers. One pass, since a content script chooses how many there are. */
function fullyDecoded(path: string): string {
  const letters: string[] = [];
  for (const letter of path) {
    letters.push(letter);
    while (letters.at(-3) === "%" && /^[0-7][\da-f]$/i.test(letters.slice(-2).join(""))) {
      letters.push(decodeURIComponent(letters.splice(-3).join("")));
    }
  }
  return letters.join("");
}

/** The path as the most lenient proxy would read it. */
function plainPath(path: string): string {
  return fullyDecoded(path)
    .toLowerCase()
    .replace(/(;[^/\\]*|[/\\]|(?<=[/\\])\.(?=[/\\;]))+/g, "/");
}

export function checkDestination({ origins }: Settings, { origin, pathname }: URL): void {
  if (!origins.includes(origin)) {
    throw new OutpassError("not_allowed", `${origin} gets no credential, since apiOrigins does not list it.`);
  }
  // Renewal there would answer with a token.
  const path = plainPath(pathname);
  const sessionsAt = path.indexOf("extension-sessions");
  if (sessionsAt >= 0 && path.includes("refresh", sessionsAt)) {
    throw new OutpassError("not_allowed", "The SDK renews by itself.");
  }
}

export function checkContentScriptRoute(settings: Settings, method: string, { origin, pathname }: URL): void {
  const outpass = new URL(`${settings.url}/`);
  if (origin !== outpass.origin) return;
  const base = plainPath(outpass.pathname).slice(0, -1);
  const path = plainPath(pathname);
  const route = path.startsWith(base) ? path.slice(base.length) : path;
  // Proxies differ on where a hidden ".." leads.
  if (path.includes("/../") || (OUTPASS_API.test(route) && !OPEN_TO_CONTENT_SCRIPTS.test(`${method} ${route}`))) {
    throw new OutpassError("not_allowed", `${method} ${pathname} is not open to content scripts.`);
  }
}
