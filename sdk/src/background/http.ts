import type { Route } from "../common/api.js";
import { messageOf, OutpassError } from "../common/error.js";
import { within } from "../common/timeout.js";
import type { Settings } from "./options.js";
import type { Credential } from "./saved.js";

/** Sends a request with no cookies, and gives up if its reply does not begin in time. */
export async function send(request: Request, init: RequestInit, timeoutMs: number): Promise<Response> {
  const { origin } = new URL(request.url);
  const abandon = new AbortController();
  const signal = AbortSignal.any([request.signal, abandon.signal]);
  try {
    return await within(timeoutMs, origin, fetch(request.clone(), { ...init, signal, credentials: "omit" }));
  } catch (error) {
    abandon.abort();
    if (error instanceof OutpassError || request.signal.aborted) throw error;
    throw new OutpassError("network", `Could not reach ${origin}, or it does not allow CORS: ${messageOf(error)}`);
  }
}

/** Sends a request with a credential under its header. */
export function sendAs(
  settings: Settings,
  { kind, token }: Pick<Credential, "kind" | "token">,
  request: Request,
): Promise<Response> {
  const headers = new Headers(request.headers);
  const isBearer = kind === "extension_session";
  headers.set(settings.headers[kind] ?? "", isBearer ? `Bearer ${token}` : token);
  // Browsers drop Authorization when a redirect leaves the origin, but they forward any other header.
  const redirect = isBearer || request.redirect === "manual" ? request.redirect : "error";
  return send(request, { headers, redirect }, settings.timeoutMs);
}

/** A request to one of Outpass's own routes. Those never redirect, but captive portals do. */
export const toOutpass = ({ url }: Settings, method: string, path: Route): Request =>
  new Request(url + path, { method, redirect: "error" });

/** Whether Outpass itself has said that a token is dead. Nothing else ever ends a sign-in. */
export const isFinalRefusal = (error: unknown): error is OutpassError =>
  error instanceof OutpassError &&
  error.status === 401 &&
  ["invalid_token", "token_expired", "token_revoked"].includes(error.code);

export const signedOut = (): OutpassError =>
  new OutpassError("signed_out", "Nobody is signed in, or the sign-in that this call began with has ended.");
