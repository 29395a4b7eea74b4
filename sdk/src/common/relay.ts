import type { Renewal } from "./api.js";

/** The one message that carries a token from the sign-in page to the worker. */
export interface RelayMessage extends Renewal {
  outpass: "relay";
  state: string;
  id: string;
  key_bound: boolean;
}

export interface RelayAnswer {
  accepted: boolean;
}

/** What else the page and Firefox's bridge post to each other. None of it holds a token. */
export type BridgeMessage =
  { outpass: "ping" | "pong"; state: string } | { outpass: "answer"; state: string; answer: unknown };

const UUID_LENGTH = 36;

/** An extension's id, cut down to what is safe in any URL or mail. Chromium's ids come through unchanged. */
export const addressOf = (browserId: string): string => browserId.replace(/[^a-z0-9]/gi, "").slice(0, 64);

// A state ends with the address of the extension that made it. So when two builds are installed side by side,
// the page knows which of them asked, and the other never sees the token.
export const newState = (browserId: string): string => crypto.randomUUID() + addressOf(browserId);
export const addressIn = (state: string): string => state.slice(UUID_LENGTH);
