// Outpass never sees a request's body, so a task token's hold on the task named there is checked here.
import { isObject } from "../common/replies.js";
import { refusal } from "./refusal.js";

export interface TaskBodyOptions {
  /** The field of a JSON body that must name a task token's own task. The default is `session_id`. */
  taskField?: string;
  /** The largest JSON body that a task token may send. The default is 1 MiB. */
  maxTaskBodyBytes?: number;
}

/** Gives the body's chunks, stopping once they pass `limit` bytes, or the value that a parser already made of it. */
export type PeekBody = (limit: number) => Promise<{ chunks: Uint8Array[] } | { parsed: unknown }>;

export const peekRequest =
  (request: Request): PeekBody =>
  async (limit) => {
    if (request.bodyUsed) throw new TypeError("Call authenticate() before anything reads the request's body.");
    const reader = request.clone().body?.getReader();
    const chunks: Uint8Array[] = [];
    for (let size = 0; reader && size <= limit; ) {
      const { value } = await reader.read();
      if (!value) break;
      chunks.push(value);
      size += value.length;
    }
    // Cancelling one branch of a cloned body settles only when the other ends, so it cannot be awaited.
    reader?.cancel().catch(() => {});
    return { chunks };
  };

/** Whether JSON could start like this. A recording that happens to begin with a bracket soon has a control byte. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that JSON cannot hold
const mayBeJson = (text: string): boolean => /^([{[]|$)/.test(text) && !/[\x00-\x08\x0e-\x1f]/.test(text);

function namesOtherTask(body: unknown, field: string, task: string): boolean {
  const pending = [body];
  for (const value of pending) {
    if (Array.isArray(value)) {
      for (const item of value) pending.push(item);
    } else if (isObject(value) && Object.hasOwn(value, field)) {
      const id = value[field];
      if ((Number.isSafeInteger(id) ? String(id) : id) !== task) return true;
    }
  }
  return false;
}

/** Gives the refusal, if the body names another task or could do so unseen. */
export async function checkTaskBody(
  task: string,
  headers: Headers,
  peekBody: PeekBody,
  { taskField = "session_id", maxTaskBodyBytes = 1024 * 1024 }: TaskBodyOptions,
): Promise<Response | undefined> {
  const judge = (value: unknown): Response | undefined =>
    namesOtherTask(value, taskField, task)
      ? refusal("forbidden", `The body's ${taskField} is not the task that this token was issued for.`)
      : undefined;

  const type = headers.get("Content-Type") ?? "";
  const labelledJson = /^[^;]*json/i.test(type);
  // Body parsers undo both of these, and would then read something other than what is checked here.
  if ((headers.get("Content-Encoding") ?? "identity") !== "identity") {
    return refusal("invalid_request", "A body sent with a task token cannot be compressed. Remove Content-Encoding.");
  }
  if (/charset(?!="?utf-?8"?\s*(;|$))/i.test(type)) {
    return refusal("invalid_request", "Text sent with a task token must be in UTF-8.");
  }

  const body = await peekBody(maxTaskBodyBytes);
  if ("parsed" in body) return judge(body.parsed);

  // Handlers often parse a body whatever its Content-Type says, so the bytes count as well as the label.
  const decoder = new TextDecoder();
  const pieces = body.chunks.map((chunk) => decoder.decode(chunk, { stream: true }));
  const text = pieces.join("").trimStart();
  if (body.chunks.reduce((size, chunk) => size + chunk.length, 0) > maxTaskBodyBytes) {
    const detail = `A JSON body sent with a task token may have ${maxTaskBodyBytes} bytes at most.`;
    return labelledJson || mayBeJson(text) ? refusal("too_large", detail) : undefined;
  }
  try {
    return judge(JSON.parse(text));
  } catch {
    return labelledJson && text ? refusal("invalid_request", "The body is not valid JSON in UTF-8.") : undefined;
  }
}
