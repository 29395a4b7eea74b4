export type { Principal } from "../shared/api.js";
export type { AuthState, Notice, OutpassClient } from "../shared/client.js";
export { OutpassError, type OutpassErrorCode } from "../shared/error.js";
export { connectOutpass } from "./connect.js";
