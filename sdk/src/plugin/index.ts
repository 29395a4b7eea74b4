export { OutpassError, type OutpassErrorCode } from "../shared/error.js";
export { type ConnectOptions, connectToHost, type HostConnection } from "./connect.js";
export type { TokenState } from "./link.js";
