import { messageOf, OutpassError } from "../common/error.js";
import { type Held, type HostMessage, isPluginMessage } from "../plugin/protocol.js";
import type { TokenSource } from "./source.js";
import { isFinal, Supply } from "./supply.js";

export interface PluginMountOptions {
  /** The element to put the iframe in. */
  container: Element;
  /** The plugin's page. Tokens go to its origin and no other. */
  src: string;
  /** The iframe's name for screen readers. */
  title: string;
  getToken: TokenSource;
  /** Called when a renewal fails. After a refusal the plugin has no token; after an outage the host tries again. */
  onError?: (error: OutpassError) => void;
  /** Also puts the first token in this URL parameter, where the plugin's server will see it and may log it. */
  tokenParam?: string;
  /** The iframe's `sandbox`. It needs `allow-scripts` and `allow-same-origin`. */
  sandbox?: string;
}

export interface MountedPlugin {
  readonly iframe: HTMLIFrameElement;
  /** Removes the iframe and stops renewing. */
  unmount(): void;
}

const SANDBOX = "allow-scripts allow-same-origin allow-forms allow-popups allow-downloads";
const LOOK_EVERY_MS = 250;

/** Gets the first token, then adds the iframe. If there is no token, it rejects and adds nothing. */
export async function mountPlugin(options: PluginMountOptions): Promise<MountedPlugin> {
  const url = pluginUrl(options.src);
  const iframe = document.createElement("iframe");
  iframe.title = options.title;
  iframe.referrerPolicy = "strict-origin";
  iframe.setAttribute("sandbox", options.sandbox ?? SANDBOX);
  if (!["allow-scripts", "allow-same-origin"].every((needed) => iframe.sandbox.contains(needed))) {
    throw new TypeError("sandbox needs allow-scripts and allow-same-origin, or the frame has no origin to check");
  }
  const supply = new Supply(options.getToken, url.origin);
  const first = await supply.renew();
  if (options.tokenParam) url.searchParams.set(options.tokenParam, first.token);
  iframe.src = url.href;

  const unmounted = new AbortController();
  // The origin is named each time, so a frame that has gone to another site receives nothing.
  const send = (message: HostMessage): void => iframe.contentWindow?.postMessage(message, url.origin);
  const sendToken = ({ token, secondsLeft }: Held): void =>
    send({ type: "outpass:token", token, expires_in: secondsLeft });
  const fail = (cause: unknown): void => {
    if (unmounted.signal.aborted) return;
    const error = cause instanceof OutpassError ? cause : new OutpassError("network", messageOf(cause));
    // The detail may be the app's own, which is not for a third party.
    const detail = `The host could not get a token: ${error.code}.`;
    send({ type: "outpass:error", code: error.code, detail, ended: isFinal(error) });
    options.onError?.(error);
  };

  let answering = false;
  const receive = ({ source, origin, data }: MessageEvent): void => {
    if (!source || source !== iframe.contentWindow || origin !== url.origin || !isPluginMessage(data)) return;
    send({ type: "outpass:ready" });
    if (data.type !== "outpass:get-token" || answering) return;
    answering = true;
    const answer = supply.get(data.refused).finally(() => {
      answering = false;
    });
    answer.then(sendToken, fail);
  };
  window.addEventListener("message", receive, { signal: unmounted.signal });
  // One long timer would stand still while the machine sleeps, so this watches the clock.
  const timer = setInterval(() => {
    if (iframe.isConnected && supply.isDue) supply.renew().then(sendToken, fail);
  }, LOOK_EVERY_MS);
  options.container.append(iframe);

  return {
    iframe,
    unmount() {
      unmounted.abort();
      clearInterval(timer);
      iframe.remove();
    },
  };
}

function pluginUrl(src: string): URL {
  const url = URL.canParse(src) ? new URL(src) : undefined;
  if (!url || !["https:", "http:"].includes(url.protocol)) throw new TypeError("src must be an https or http URL");
  if (url.origin === location.origin) {
    throw new TypeError("src must be on another origin: a frame on this one can do all that this page can");
  }
  return url;
}
