export type { Principal } from "../shared/api.js";
export type { AuthState, HeldCredential, Notice, OutpassClient, StateListener } from "../shared/client.js";
export { OutpassError, type OutpassErrorCode } from "../shared/error.js";
export type { OutpassOptions } from "./options.js";
export { startOutpass } from "./start.js";
