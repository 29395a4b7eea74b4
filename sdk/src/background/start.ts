import { needsBridge } from "../common/browser.js";
import type { OutpassClient } from "../common/client.js";
import type { Call } from "../common/messages.js";
import { isObject } from "../common/replies.js";
import { Account } from "./account.js";
import { Alarm } from "./alarm.js";
import { Announcer, stateOf } from "./announcer.js";
import { Api } from "./api.js";
import { createAnswerer } from "./calls.js";
import { type OutpassOptions, readOptions } from "./options.js";
import { acceptToken, stopWaiting } from "./relay.js";
import { Renewer } from "./renewer.js";
import { Store } from "./store.js";

/** An alarm can ring a moment before the clock agrees. */
const ALARM_SLACK_MS = 250;

/** For work that nobody waits for. Storage and renewal have logged their failures already. */
const inBackground = (work: Promise<unknown>): void => void work.catch(() => {});

/** Call this once, at the top level of the background script: browsers wake it only for listeners added there. */
export function startOutpass(options: OutpassOptions): OutpassClient {
  const settings = readOptions(options);
  if (!chrome.storage || !chrome.alarms) {
    throw new TypeError('Outpass: the manifest needs the permissions "storage" and "alarms".');
  }
  // A second worker would share the stored token but not the key, and so would take the key for lost.
  if (chrome.runtime.getManifest().incognito === "split") {
    throw new TypeError('Outpass: the manifest cannot have "incognito": "split".');
  }
  const announcer = new Announcer();
  const alarm = new Alarm(() => inBackground(renewIfDue()));
  const store = new Store(
    (snapshot) => {
      alarm.follow(snapshot);
      announcer.announce(stateOf(snapshot));
    },
    ({ kind }) => !!settings.headers[kind],
  );
  const renewer = new Renewer(settings, store);
  const api = new Api(settings, store, renewer);
  const account = new Account(settings, store, renewer, api);

  async function renewIfDue(): Promise<void> {
    const { credential } = await store.read();
    if (credential?.kind === "extension_session" && credential.renewAt <= Date.now() + ALARM_SLACK_MS) {
      await renewer.renew(credential);
    }
  }

  let identifying: string | undefined;
  const client: OutpassClient = {
    async getState() {
      const snapshot = await store.read();
      const id = snapshot.credential?.id;
      if (id && !snapshot.user && identifying !== id) {
        identifying = id;
        inBackground(api.me().finally(() => (identifying = undefined)));
      }
      return stateOf(snapshot);
    },
    subscribe(listener) {
      inBackground(client.getState().then((state) => announcer.subscribers.tell(state)));
      return announcer.subscribers.add(listener);
    },
    signIn: () => account.signIn(),
    signInWithToken: (token) => account.signInWithToken(token),
    signOut: ({ revoke = false } = {}) => account.signOut(revoke),
    me: () => api.me(),
    fetch: (input, init) => api.fetch(input, init),
  };

  async function receive(message: unknown, sender: chrome.runtime.MessageSender): Promise<unknown> {
    const answer = await acceptToken(settings, store, message, sender);
    if (answer?.accepted) inBackground(client.getState());
    return answer;
  }

  const answer = createAnswerer(settings, client, api);
  chrome.runtime.onMessage.addListener((message: unknown, sender, respond) => {
    if (!isObject(message) || !message.outpass) return false;
    const bridged = message.outpass === "relay" && needsBridge();
    void (bridged ? receive(message, sender) : answer(message as Call, sender)).then(respond);
    return true;
  });
  chrome.runtime.onMessageExternal.addListener((message: unknown, sender, respond) => {
    if (!isObject(message) || message.outpass !== "relay") return false;
    void receive(message, sender).then(respond);
    return true;
  });
  chrome.tabs.onRemoved.addListener((closed) => inBackground(stopWaiting(store, (tab) => tab === closed)));
  // Listening is what makes the browser start this worker when it starts.
  chrome.runtime.onStartup.addListener(() => inBackground(stopWaiting(store, () => true)));
  inBackground(renewIfDue());
  return client;
}
