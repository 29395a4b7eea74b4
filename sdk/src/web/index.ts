export type {
  IssuedExtensionSession,
  IssuedPersonalToken,
  NewPersonalToken,
  PersonalToken,
  Principal,
} from "../common/api.js";
export { OutpassError, type OutpassErrorCode } from "../common/error.js";
export { createWebClient, type WebClient } from "./client.js";
export { deliverExtensionSession, type RelayRequest, type RelayResult, readRelayRequest } from "./deliver.js";
export type { WebClientOptions } from "./session.js";
