import { type AuthState, type OutpassClient, STORAGE_PREFIX } from "../common/client.js";
import { messageOf } from "../common/error.js";
import { isObject } from "../common/replies.js";
import { Subscribers } from "../common/subscribers.js";
import { ask } from "./ask.js";
import { fetchThroughWorker } from "./fetch.js";

const RETRY_MS = 2_000;

/** The worker's client, for a popup, a side panel, an options page or a content script. */
export function connectOutpass(): OutpassClient {
  const subscribers = new Subscribers();
  const getState = (): Promise<AuthState> => ask({ outpass: "state" });
  let latest = 0;

  async function look(): Promise<void> {
    const turn = ++latest;
    // A content script that has outlived its extension has no runtime id, and nobody to ask.
    if (!subscribers.size || !chrome.runtime?.id) return;
    try {
      const state = await getState();
      if (turn === latest) subscribers.tell(state);
    } catch (error) {
      console.warn(`Outpass: could not read the state. ${messageOf(error)}`);
      setTimeout(() => turn === latest && look(), RETRY_MS);
    }
  }

  // An offscreen document has no `chrome.storage`.
  if (chrome.storage && location.href.startsWith(chrome.runtime.getURL(""))) {
    chrome.storage.onChanged.addListener((changes) => {
      if (Object.keys(changes).some((key) => key.startsWith(STORAGE_PREFIX))) void look();
    });
  } else {
    chrome.runtime.onMessage.addListener((message: unknown) => {
      if (isObject(message) && message.outpass === "changed") void look();
    });
  }
  // A page in the back-forward cache hears nothing.
  addEventListener("pageshow", ({ persisted }) => persisted && look());

  return {
    getState,
    subscribe(listener) {
      const unsubscribe = subscribers.add(listener);
      void look();
      return unsubscribe;
    },
    signIn: async () => void (await ask({ outpass: "sign_in" })),
    signInWithToken: (token) => ask({ outpass: "sign_in_with_token", token }),
    signOut: async ({ revoke = false } = {}) => void (await ask({ outpass: "sign_out", revoke })),
    me: () => ask({ outpass: "me" }),
    fetch: fetchThroughWorker,
  };
}
