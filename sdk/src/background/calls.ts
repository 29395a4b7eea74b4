import type { OutpassClient } from "../common/client.js";
import { messageOf, OutpassError } from "../common/error.js";
import {
  type Call,
  checkBodySize,
  fromBase64,
  listHeaders,
  type Outcome,
  toBase64,
  type WireRequest,
  type WireResponse,
} from "../common/messages.js";
import { within } from "../common/timeout.js";
import type { Api } from "./api.js";
import type { Settings } from "./options.js";
import { isExtensionPage, originOf } from "./sender.js";

/** Answers the extension's pages and content scripts. */
export function createAnswerer(
  { allowContentScripts: allowed, timeoutMs }: Settings,
  client: OutpassClient,
  api: Api,
): (call: Call, sender: chrome.runtime.MessageSender) => Promise<Outcome> {
  const fetching = new Map<string, AbortController>();

  async function fetchFor(id: string, { url, body, ...init }: WireRequest, trusted: boolean): Promise<WireResponse> {
    const abort = new AbortController();
    const tokens: string[] = [];
    fetching.set(id, abort);
    try {
      const request = { ...init, body: fromBase64(body), signal: abort.signal };
      const response = await api.fetch(url, request, (token) => tokens.push(token));
      const bytes = await readBody(response, timeoutMs);
      const head = { url: response.url, status: response.status, statusText: response.statusText };
      const headers = listHeaders(response.headers);
      if (!trusted) {
        // Error pages and debugging routes echo a request's headers.
        const text = JSON.stringify([head, headers]) + new TextDecoder().decode(bytes);
        if (tokens.some((token) => text.includes(token)))
          throw new OutpassError("not_allowed", "The reply holds the token.");
      }
      return { ...head, headers, body: toBase64(bytes) };
    } finally {
      abort.abort();
      fetching.delete(id);
    }
  }

  async function run(call: Call, sender: chrome.runtime.MessageSender): Promise<unknown> {
    if (call.outpass === "state") return client.getState();
    const trusted = isExtensionPage(sender);
    if (!trusted && !(Array.isArray(allowed) ? allowed.includes(originOf(sender)) : allowed)) {
      throw new OutpassError("not_allowed", "This content script may only read the state. See allowContentScripts.");
    }
    switch (call.outpass) {
      case "me":
        return client.me();
      case "sign_in":
        return client.signIn();
      case "sign_out":
        return client.signOut({ revoke: call.revoke });
      case "fetch":
        return fetchFor(call.id, call.request, trusted);
      case "abort":
        return fetching.get(call.id)?.abort();
      case "sign_in_with_token":
        if (trusted) return client.signInWithToken(call.token);
    }
    throw new OutpassError("not_allowed", `${call.outpass} is not open to this sender.`);
  }

  return (call, sender) =>
    run(call, sender).then(
      (value) => ({ value: value ?? null }),
      (error: unknown) => {
        const known = error instanceof OutpassError ? error : new OutpassError("invalid_request", messageOf(error));
        return { error: { code: known.code, detail: known.detail, status: known.status, reason: known.reason } };
      },
    );
}

/** The timeout is for each silence, so a slow download can take as long as it needs. */
async function readBody(response: Response, timeoutMs: number): Promise<ArrayBuffer> {
  const reader = response.body?.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  while (reader) {
    const reading = reader.read().catch((error: unknown) => {
      throw new OutpassError("network", `The reply broke off: ${messageOf(error)}`);
    });
    const { value } = await within(timeoutMs, new URL(response.url).origin, reading);
    if (!value) break;
    size += value.length;
    checkBodySize(size);
    chunks.push(value);
  }
  return new Blob(chunks).arrayBuffer();
}
