import { messageOf, OutpassError } from "../common/error.js";
import type { Call, Outcome } from "../common/messages.js";
import { within } from "../common/timeout.js";

// The worker times out its own work. These are for a worker that is stuck itself.
const STATE_TIMEOUT_MS = 20_000;
const CALL_TIMEOUT_MS = 300_000;
const RETRY_DELAYS_MS = [50, 250, 1_000];

const isRepeatable = (call: Call): boolean =>
  call.outpass === "fetch" ? ["GET", "HEAD"].includes(call.request.method) : ["state", "me"].includes(call.outpass);

/** Has the worker make a call. If it stops halfway, a call is made again only where that can do no harm. */
export async function ask<T>(call: Call, attempt = 0): Promise<T> {
  let outcome: Outcome | undefined;
  let cause = "it does not call startOutpass()";
  try {
    const timeoutMs = call.outpass === "state" ? STATE_TIMEOUT_MS : CALL_TIMEOUT_MS;
    outcome = await within(timeoutMs, "The worker", chrome.runtime.sendMessage<Call, Outcome | undefined>(call));
  } catch (error) {
    if (error instanceof OutpassError) throw error;
    cause = messageOf(error);
  }
  if (outcome?.error) throw new OutpassError(outcome.error.code, outcome.error.detail, outcome.error);
  if (outcome?.value !== undefined) return outcome.value as T;

  const delay = RETRY_DELAYS_MS[attempt];
  const neverArrived = cause.includes("Receiving end does not exist");
  if (delay === undefined || !(neverArrived || isRepeatable(call))) {
    throw new OutpassError("no_worker", `The extension's worker did not answer: ${cause}`);
  }
  await new Promise((resolve) => setTimeout(resolve, delay));
  return ask(call, attempt + 1);
}
