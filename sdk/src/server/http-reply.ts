// Reads an HTTP/1.1 response from Outpass, or from a proxy before it.
import { OutpassError } from "../common/error.js";

export interface HttpReply {
  status: number;
  body: string;
  /** How long the connection may wait for another request. */
  keepMs: number;
}

const MAX_REPLY_BYTES = 1024 * 1024;
/** Outpass closes a connection that has idled for 10 s, and many proxies one that has for 5 s. */
const MAX_KEEP_MS = 4000;

const notHttp = (): OutpassError => new OutpassError("bad_response", "The answer is not valid HTTP. Check the URL.");

/** Gives the body, and the place after it, or nothing if more is to come. */
function readChunks(bytes: Buffer, start: number): [Buffer, number] | undefined {
  const chunks: Buffer[] = [];
  for (let at = start; ; ) {
    const lineEnd = bytes.indexOf("\r\n", at);
    if (lineEnd < 0) return undefined;
    const digits = /^([\da-f]{1,8})[ \t]*(?:;|$)/i.exec(bytes.toString("latin1", at, lineEnd))?.[1];
    if (!digits) throw notHttp();
    const size = Number.parseInt(digits, 16);
    if (size === 0) {
      const trailersEnd = bytes.indexOf("\r\n\r\n", lineEnd);
      return trailersEnd < 0 ? undefined : [Buffer.concat(chunks), trailersEnd + 4];
    }
    const end = lineEnd + 2 + size;
    if (bytes.length < end + 2) return undefined;
    if (bytes.toString("latin1", end, end + 2) !== "\r\n") throw notHttp();
    chunks.push(bytes.subarray(lineEnd + 2, end));
    at = end + 2;
  }
}

function keepMsOf(head: string): number {
  if (!head.startsWith("HTTP/1.1") || /\nconnection:[^\r\n]*close/i.test(head)) return 0;
  const seconds = /\nkeep-alive:[^\r\n]*timeout=(\d+)/i.exec(head)?.[1];
  return seconds ? Math.min(MAX_KEEP_MS, Math.max(0, Number(seconds) - 1) * 1000) : MAX_KEEP_MS;
}

/** A length that is in doubt could leave a part of this answer to be read as the next request's. */
function lengthOf(head: string): number | undefined {
  let length: number | undefined;
  for (const [, digits] of head.matchAll(/\ncontent-length:(?:[ \t]*(\d+)[ \t]*\r)?/gi)) {
    length ??= Number(digits);
    if (!digits || Number(digits) !== length) throw notHttp();
  }
  return length;
}

/** Takes all that has arrived, and gives nothing if more is to come. */
export function readHttpReply(bytes: Buffer, hasEnded: boolean): HttpReply | undefined {
  if (bytes.length > MAX_REPLY_BYTES) throw new OutpassError("bad_response", "The answer is too long. Check the URL.");
  let [head, status, start] = ["", 0, 0];
  while (status < 200) {
    const headEnd = bytes.indexOf("\r\n\r\n", start);
    if (headEnd < 0) return undefined;
    head = bytes.toString("latin1", start, headEnd + 2);
    if (!/^HTTP\/1\.[01] [1-5]\d\d[ \r]/.test(head)) throw notHttp();
    status = Number(head.slice(9, 12));
    start = headEnd + 4;
  }
  // Bytes past the end would be taken for the next request's answer, so their connection is not kept.
  const keepMsAfter = (end: number): number => (end === bytes.length ? keepMsOf(head) : 0);

  if (status === 204 || status === 304) return { status, body: "", keepMs: keepMsAfter(start) };
  if (/\ntransfer-encoding:/i.test(head)) {
    const read = readChunks(bytes, start);
    return read && { status, body: read[0].toString(), keepMs: keepMsAfter(read[1]) };
  }
  const length = lengthOf(head);
  if (length === undefined) return hasEnded ? { status, body: bytes.toString("utf8", start), keepMs: 0 } : undefined;
  const end = start + length;
  if (bytes.length < end) return undefined;
  return { status, body: bytes.toString("utf8", start, end), keepMs: keepMsAfter(end) };
}
