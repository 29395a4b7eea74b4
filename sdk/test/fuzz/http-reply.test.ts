import fc from "fast-check";
import { expect } from "vitest";
import { OutpassError } from "../../src/common/error.js";
import { type HttpReply, readHttpReply } from "../../src/server/http-reply.js";
import { anyCase, cut, cuts, damaged, floodOf, fuzz, joined, oneOf, promptly, textOf } from "./support.js";

const OK = "HTTP/1.1 200 OK\r\n";
const PIECES = ["\r\n", "\n", "0", "f", "-", ";", " ", OK, "\ncontent-length:", "\nconnection:", "\nkeep-alive:"];

const header = (name: string, value: string) => joined(anyCase(`${name}:`), textOf(" ", "\t"), oneOf(`${value}\r\n`));
const decoys = textOf(
  "X-Content-Length: 1\r\n",
  "X-Transfer-Encoding: chunked\r\n",
  "Via: content-length: 2\r\n",
  "Proxy-Connection: close\r\n",
  "X-Keep-Alive: timeout=1\r\n",
);

function inChunks(body: Buffer, places: number[], suffix: string, trailers: string): Buffer {
  const chunks = cut(body, places).filter((chunk) => chunk.length);
  const framed = chunks.flatMap((chunk) => [`${chunk.length.toString(16)}${suffix}\r\n`, chunk, "\r\n"]);
  return Buffer.concat([...framed, `0${suffix}\r\n${trailers}\r\n`].map((part) => Buffer.from(part)));
}

const replies = fc
  .record({
    interim: textOf("HTTP/1.1 100 Continue\r\n\r\n", "HTTP/1.1 103\r\nContent-Length: 3\r\n\r\n"),
    version: oneOf("1.1", "1.1", "1.0"),
    status: fc.oneof(oneOf(200, 204, 304), fc.integer({ min: 200, max: 599 })),
    reason: oneOf("", " ", " OK"),
    closes: oneOf(false, false, true),
    timeout: fc.option(fc.nat(9)),
    framing: oneOf("length", "chunks", "closing"),
    text: fc.oneof(fc.string({ unit: "binary" }), textOf(...PIECES)),
    places: cuts,
    suffix: oneOf("", " ", ";a=b"),
    others: decoys,
  })
  .chain(({ interim, version, status, reason, closes, timeout, framing, text, places, suffix, others }) => {
    const hasBody = status !== 204 && status !== 304;
    const body = Buffer.from(hasBody ? text : "");
    const lines = [oneOf(others)];
    if (closes) lines.push(header("connection", "close"));
    if (timeout !== null) lines.push(header("keep-alive", `timeout=${timeout}, max=9`));
    if (framing === "length") lines.push(header("content-length", String(Buffer.byteLength(text))));
    if (framing === "chunks") lines.push(header("transfer-encoding", "chunked"));

    const endsByClosing = hasBody && framing === "closing";
    const isKept = version === "1.1" && !closes && !endsByClosing;
    const keepMs = isKept ? ([0, 0, 1000, 2000, 3000][timeout ?? 5] ?? 4000) : 0;
    const sent = hasBody && framing === "chunks" ? inChunks(body, places, suffix, others) : body;
    const shuffled = fc.tuple(...lines).chain((all) => fc.shuffledSubarray(all, { minLength: all.length }));
    return shuffled.map((all) => ({
      bytes: Buffer.concat([Buffer.from(`${interim}HTTP/${version} ${status}${reason}\r\n${all.join("")}\r\n`), sent]),
      expected: { status, body: body.toString(), keepMs },
      endsByClosing,
    }));
  });

function outcomeOf(bytes: Buffer, hasEnded = false): HttpReply | "refused" | undefined {
  try {
    return readHttpReply(bytes, hasEnded);
  } catch (error) {
    if (error instanceof OutpassError && error.code === "bad_response") return "refused";
    throw error;
  }
}

fuzz(
  "a reply reads back as its parts, and as incomplete at each byte before its end",
  replies,
  ({ bytes, expected, endsByClosing }) => {
    const early = [...bytes.keys()].filter((end) => readHttpReply(bytes.subarray(0, end), !endsByClosing));
    expect(early).toEqual([]);
    expect(readHttpReply(bytes, endsByClosing)).toEqual(expected);
    if (!endsByClosing) expect(outcomeOf(Buffer.concat([bytes, bytes]))).toEqual({ ...expected, keepMs: 0 });
  },
  300,
);

fuzz(
  "a damaged reply is refused or read, and later bytes do not change which",
  damaged(
    replies.map(({ bytes }) => bytes),
    ...PIECES,
  ),
  (bytes) => {
    outcomeOf(bytes, true);
    const end = [...bytes.keys()].find((length) => outcomeOf(bytes.subarray(0, length)));
    if (end === undefined) return;
    const first = outcomeOf(bytes.subarray(0, end));
    expect(outcomeOf(bytes)).toEqual(typeof first === "object" ? { ...first, keepMs: 0 } : first);
  },
  300,
);

fuzz(
  "a reply is refused unless its lengths are one number",
  fc.array(oneOf("2", "2", "1", "", "-2", "2x", "0x2"), { minLength: 1, maxLength: 3 }),
  (lengths) => {
    const head = lengths.map((length) => `Content-Length: ${length}\r\n`).join("");
    const isClear = ["1", "2"].some((number) => lengths.every((length) => length === number));
    expect(outcomeOf(Buffer.from(`${OK}${head}\r\n{}`)) !== "refused").toBe(isClear);
  },
);

fuzz(
  "no long reply holds the process up",
  joined(
    oneOf(OK, `${OK}Transfer-Encoding: chunked\r\n\r\n`),
    floodOf(400_000, ...PIECES),
    oneOf("\r\nContent-Length: 0\r\n\r\n"),
  ),
  (text) => promptly(() => outcomeOf(Buffer.from(text))),
  100,
);
