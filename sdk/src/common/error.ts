import type { ErrorCode } from "./api.js";

/** The server's codes, and the SDK's own for what fails before or after the server has its say. */
export type OutpassErrorCode =
  | ErrorCode
  | "network"
  | "timeout"
  | "bad_response"
  | "storage"
  | "signed_out"
  | "not_allowed"
  | "no_worker"
  | "no_host";

export class OutpassError extends Error {
  override readonly name = "OutpassError";
  readonly code: OutpassErrorCode;
  /** What went wrong and what to do about it, for a developer. */
  readonly detail: string;
  /** The HTTP status, if a server answered. */
  readonly status: number | undefined;
  /** A finer cause, such as `key_required`. */
  readonly reason: string | undefined;

  constructor(code: OutpassErrorCode, detail: string, more: { status?: number; reason?: string } = {}) {
    super(detail);
    this.code = code;
    this.detail = detail;
    this.status = more.status;
    this.reason = more.reason;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
