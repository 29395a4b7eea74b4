export type {
  IssuedExtensionSession,
  IssuedPersonalToken,
  NewPersonalToken,
  PersonalToken,
  Principal,
} from "../shared/api.js";
export { OutpassError, type OutpassErrorCode } from "../shared/error.js";
export { createWebClient, type WebClient } from "./client.js";
export { deliverExtensionSession, type RelayRequest, type RelayResult, readRelayRequest } from "./deliver.js";
export type { WebClientOptions } from "./session.js";
