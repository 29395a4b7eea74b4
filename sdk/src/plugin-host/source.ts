import { OutpassError } from "../common/error.js";
import { isNumber, isObject, isText, readReply } from "../common/replies.js";
import type { components } from "../generated/openapi.js";
import { type WebClientOptions, WebSession } from "../web/session.js";

/** What `POST /v1/plugin-tokens` answers. */
export interface PluginToken extends Pick<components["schemas"]["IssuedPluginToken"], "token" | "expires_in"> {
  /** The plugin's registered origin. A frame at any other gets no token. */
  origin?: string;
}

/** Gives a new token at each call: Outpass's answer, or a JWT that the app signed. */
export type TokenSource = () => Promise<PluginToken | string>;

export interface PluginTokenRequest extends WebClientOptions {
  orgId: string;
  pluginId: string;
  /** By default, all that the installation grants. */
  scopes?: string[];
}

export const isPluginToken = (value: unknown): value is PluginToken =>
  isObject(value) && isText(value.token) && isNumber(value.expires_in) && value.expires_in > 0;

/** Asks Outpass for tokens as the person who is signed in on this page. */
export function pluginTokenSource({ orgId, pluginId, scopes, ...options }: PluginTokenRequest): TokenSource {
  const session = new WebSession(options);
  return async () => {
    const response = await session.call("POST", "/v1/plugin-tokens", { org_id: orgId, plugin_id: pluginId, scopes });
    return readReply(response, isPluginToken).catch((error: unknown) => {
      const uninstalled = error instanceof OutpassError && error.reason === "no_active_installation";
      throw uninstalled ? new OutpassError("no_active_installation", error.detail, { status: error.status }) : error;
    });
  };
}
