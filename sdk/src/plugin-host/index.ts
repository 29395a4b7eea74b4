export { OutpassError, type OutpassErrorCode } from "../common/error.js";
export { type MountedPlugin, mountPlugin, type PluginMountOptions } from "./mount.js";
export { type PluginToken, type PluginTokenRequest, pluginTokenSource, type TokenSource } from "./source.js";
