export { OutpassError, type OutpassErrorCode } from "../shared/error.js";
export { type MountedPlugin, type MountOptions, mountPlugin } from "./mount.js";
export { type PluginToken, type TokenRequest, type TokenSource, tokensFrom } from "./source.js";
