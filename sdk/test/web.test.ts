// What would take a real browser half a minute. The rest of the web client is tested in e2e.
import { afterEach, expect, test, vi } from "vitest";
import { createWebClient } from "../src/web/index.js";

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

test("a login that never gives its token ends in a timeout, and nothing is sent without it", async () => {
  vi.useFakeTimers();
  vi.stubGlobal("location", new URL("https://app.example.com/"));
  vi.stubGlobal("fetch", vi.fn());
  const web = createWebClient({ url: "https://auth.example.com", getLoginToken: () => new Promise(() => {}) });
  const failure = web.fetch("https://app.example.com/api/notes").catch((error) => error);
  await vi.advanceTimersByTimeAsync(30_000);
  expect(await failure).toMatchObject({ code: "timeout", message: expect.stringContaining("getLoginToken") });
  expect(fetch).not.toHaveBeenCalled();
});
