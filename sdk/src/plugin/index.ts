export { OutpassError, type OutpassErrorCode } from "../common/error.js";
export { connectToHost, type HostConnection, type PluginConnectOptions } from "./connect.js";
export type { PluginTokenState } from "./link.js";
