import { expect, test } from "vitest";
import { readHttpReply } from "../../src/server/http-reply.js";
import { promptly } from "../fuzz/support.js";

const read = (text, hasEnded = false) => readHttpReply(Buffer.from(text), hasEnded);
const OK = "HTTP/1.1 200 OK\r\n";
const SIZED = "Content-Length: 4\r\n\r\n{é}";
const CHUNKED = "Transfer-Encoding: chunked\r\n\r\n1;a=b\r\n{\r\n03\r\né}\r\n0\r\n";

test.each([
  ["a length", OK + SIZED, 4000],
  ["chunks", `${OK}${CHUNKED}\r\n`, 4000],
  ["chunks and a trailer", `${OK}${CHUNKED}A: b\r\n\r\n`, 4000],
  ["an interim answer first", `HTTP/1.1 103 Early Hints\r\nContent-Length: 0\r\n\r\n${OK}${SIZED}`, 4000],
  ["another header that ends alike", `${OK}X-Content-Length: 1\r\n${SIZED}`, 4000],
  ["a short keep-alive", `${OK}Keep-Alive: timeout=2, max=5\r\n${SIZED}`, 1000],
  ["a closing connection", `${OK}connection: Close\r\n${SIZED}`, 0],
  ["HTTP/1.0", `HTTP/1.0 200\r\n${SIZED}`, 0],
])("a reply with %s is read once it is whole, and no sooner", (_name, text, keepMs) => {
  const bytes = Buffer.from(text);
  for (let length = 0; length < bytes.length; length++) {
    for (const hasEnded of [false, true]) expect(readHttpReply(bytes.subarray(0, length), hasEnded)).toBeUndefined();
  }
  expect(read(text)).toEqual({ status: 200, body: "{é}", keepMs });
  expect(read(text + OK)).toEqual({ status: 200, body: "{é}", keepMs: 0 });
});

test.each([204, 304])("a %d ends with its head", (status) => {
  expect(read(`HTTP/1.1 ${status}\r\nContent-Length: 2\r\n\r\n`)).toEqual({ status, body: "", keepMs: 4000 });
});

test.each(["connection", "keep-alive"])("a head with very many bare lines of %s is read promptly", (name) => {
  expect(promptly(() => read(`${OK}${`\n${name}:`.repeat(40_000)}\r\n${SIZED}`)).body).toBe("{é}");
});

test("a reply of no stated length ends with its connection", () => {
  expect([read(`${OK}\r\n{}`), read(`${OK}\r\n{}`, true)]).toEqual([undefined, { status: 200, body: "{}", keepMs: 0 }]);
});

test.each([
  ["no HTTP", "SSH-2.0\r\n\r\n"],
  ["a chunk of no size", `${OK}Transfer-Encoding: chunked\r\n\r\n-1\r\n`],
  ["a chunk longer than it says", `${OK}Transfer-Encoding: chunked\r\n\r\n1\r\nabc\r\n`],
  ["two lengths", `${OK}Content-Length: 1\r\n${SIZED}`],
  ["a length that is no number", `${OK}Content-Length: 0x2\r\n\r\n{}`],
  ["no end", OK + "a".repeat(2 ** 20)],
])("a reply with %s is refused", (_name, text) => {
  expect(() => read(text)).toThrow(expect.objectContaining({ code: "bad_response" }));
});
