import type { Principal } from "../common/api.js";
import { OutpassError } from "../common/error.js";
import { isPrincipal, readReply } from "../common/replies.js";
import { within } from "../common/timeout.js";
import { isFinalRefusal, sendAs, signedOut, toOutpass } from "./http.js";
import type { Settings } from "./options.js";
import type { Renewer } from "./renewer.js";
import type { Credential, PastedToken } from "./saved.js";
import type { Store } from "./store.js";

/** Calls servers as whoever is signed in. */
export class Api {
  readonly #settings: Settings;
  readonly #store: Store;
  readonly #renewer: Renewer;

  constructor(settings: Settings, store: Store, renewer: Renewer) {
    this.#settings = settings;
    this.#store = store;
    this.#renewer = renewer;
  }

  /** `sent` is told of each token that goes out. */
  async fetch(input: RequestInfo | URL, init?: RequestInit, sent?: (token: string) => void): Promise<Response> {
    const { origins } = this.#settings;
    const request = new Request(input instanceof Request ? input : new URL(input, origins[0]), init);
    const { origin, pathname } = new URL(request.url);
    if (!origins.includes(origin)) {
      throw new OutpassError("not_allowed", `${origin} gets no credential, since apiOrigins does not list it.`);
    }
    // Renewal there would answer with a token. A proxy may decode the path, so any spelling counts.
    const decoded = pathname.replace(/%([0-7][\da-f])/gi, (escaped) => decodeURIComponent(escaped));
    if (/extension-sessions.*refresh/is.test(decoded))
      throw new OutpassError("not_allowed", "The SDK renews by itself.");

    const credential = await this.#credential();
    const response = await this.#send(credential, request, sent);
    if (response.status === 401 && credential.kind !== "extension_session") {
      // Only Outpass can say whether the token is dead. If it cannot be asked, the 401 stands.
      await this.#identify(credential).catch((error: OutpassError) => {
        if (error.code === "signed_out") throw error;
      });
    }
    return response;
  }

  async me(): Promise<Principal> {
    return this.#identify(await this.#credential());
  }

  /** Asks Outpass about a pasted token, and stores nothing. */
  async check(pasted: Omit<PastedToken, "id">): Promise<Principal> {
    return this.#principalIn(await sendAs(this.#settings, pasted, toOutpass(this.#settings, "GET", "/v1/me")));
  }

  async #credential(): Promise<Credential> {
    const { credential } = await this.#store.read();
    if (!credential) throw signedOut();
    return credential;
  }

  async #send(held: Credential, request: Request, sent?: (token: string) => void): Promise<Response> {
    const attempt = (credential: Credential): Promise<Response> => {
      sent?.(credential.token);
      return sendAs(this.#settings, credential, request);
    };
    if (held.kind !== "extension_session") return attempt(held);
    const session = held.expiresAt > Date.now() ? held : await this.#renewer.renew(held);
    const response = await attempt(session);
    if (response.status !== 401) return response;
    response.body?.cancel().catch(() => {});
    return attempt(await this.#renewer.renew(session));
  }

  async #identify(credential: Credential): Promise<Principal> {
    try {
      const user = await this.#principalIn(await this.#send(credential, toOutpass(this.#settings, "GET", "/v1/me")));
      await this.#store.setUser(user);
      return user;
    } catch (error) {
      // A session ends only when its renewal is refused. A pasted token has none, so this refusal decides.
      if (credential.kind === "extension_session" || !isFinalRefusal(error)) throw error;
      const expired = credential.kind === "task_token" ? "task_token_expired" : "token_expired";
      const notice = error.code === "token_expired" ? expired : "token_revoked";
      await this.#store.update((saved) =>
        saved.credential?.token === credential.token ? { credential: null, notice } : undefined,
      );
      throw signedOut();
    }
  }

  #principalIn(response: Response): Promise<Principal> {
    return within(this.#settings.timeoutMs, "Outpass", readReply(response, isPrincipal));
  }
}
