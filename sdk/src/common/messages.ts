import { OutpassError, type OutpassErrorCode } from "./error.js";

// Chromium sends messages as JSON, so a body travels as base64.
export interface WireRequest {
  url: string;
  method: string;
  headers: [string, string][];
  cache: RequestCache;
  redirect: RequestRedirect;
  body: string;
}

export interface WireResponse {
  url: string;
  status: number;
  statusText: string;
  headers: [string, string][];
  body: string;
}

/** What a page or content script asks of the worker. */
export type Call =
  | { outpass: "state" | "sign_in" | "me" }
  | { outpass: "sign_in_with_token"; token: string }
  | { outpass: "sign_out"; revoke: boolean }
  | { outpass: "fetch"; id: string; request: WireRequest }
  | { outpass: "abort"; id: string };

/** One of the two is present. */
export interface Outcome {
  value?: unknown;
  error?: { code: OutpassErrorCode; detail: string; status?: number; reason?: string };
}

/** In base64 this stays under Chromium's limit of 64 MiB for a message. */
const MAX_BODY_BYTES = 32 * 1024 * 1024;
const CHUNK_BYTES = 8192;

export function checkBodySize(bytes: number): void {
  if (bytes > MAX_BODY_BYTES) {
    throw new OutpassError("too_large", "A body over 32 MiB does not fit in a message. Make this call in the worker.");
  }
}

export function toBase64(buffer: ArrayBuffer): string {
  let binary = "";
  for (let start = 0; start < buffer.byteLength; start += CHUNK_BYTES) {
    // `subarray` is denied to Firefox's content scripts, whose buffers belong to the page.
    const chunk = new Uint8Array(buffer, start, Math.min(CHUNK_BYTES, buffer.byteLength - start));
    binary += Reflect.apply(String.fromCharCode, null, chunk);
  }
  return btoa(binary);
}

/** An empty body becomes null, which is all that a GET or a 204 may have. */
export function fromBase64(text: string): Uint8Array<ArrayBuffer> | null {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return text ? bytes : null;
}

export function listHeaders(headers: Headers): [string, string][] {
  const list: [string, string][] = [];
  // Firefox's content scripts cannot iterate over Headers.
  headers.forEach((value, name) => void list.push([name, value]));
  return list;
}
