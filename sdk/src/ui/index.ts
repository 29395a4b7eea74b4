export type { Principal } from "../common/api.js";
export type { AuthState, HeldCredential, Notice, OutpassClient, StateListener } from "../common/client.js";
export { OutpassError, type OutpassErrorCode } from "../common/error.js";
export { connectOutpass } from "./connect.js";
