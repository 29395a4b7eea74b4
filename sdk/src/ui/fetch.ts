import { checkBodySize, fromBase64, listHeaders, toBase64, type WireResponse } from "../common/messages.js";
import { ask } from "./ask.js";

export async function fetchThroughWorker(input: RequestInfo | URL, init?: RequestInit): Promise<Response> {
  // A Request encodes any body, and a form's boundary with it. The worker resolves the URL, so this one's is a stand-in.
  const request = new Request(input instanceof Request ? input : "http://localhost/", init);
  const url = input instanceof Request ? input.url : String(input);
  const { method, cache, redirect, signal } = request;
  const headers = listHeaders(request.headers);
  const bytes = await request.arrayBuffer();
  checkBodySize(bytes.byteLength);
  signal.throwIfAborted();

  // Content scripts on http pages have no crypto.randomUUID.
  const id = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const reply = await new Promise<WireResponse>((resolve, reject) => {
    signal.addEventListener("abort", () => {
      reject(signal.reason);
      ask({ outpass: "abort", id }).catch(() => {});
    });
    const wire = { url, method, headers, cache, redirect, body: toBase64(bytes) };
    ask<WireResponse>({ outpass: "fetch", id, request: wire }).then(resolve, reject);
  });
  // Status 0 is a redirect that was not followed, and no constructor takes it.
  const response = reply.status ? new Response(fromBase64(reply.body), reply) : Response.error();
  return Object.defineProperty(response, "url", { value: reply.url });
}
