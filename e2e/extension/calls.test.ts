import { describe, expect, test } from "vitest";
import { until } from "../support/index.js";
import { HOUR, useLab } from "./lab/lab.js";
import { RENEWAL } from "./lab/network.js";

const lab = useLab({ starter: ({ api }) => ({ config: { allowContentScripts: [api.url] } }) });

describe("fetch from an extension's page", () => {
  test("sends Authorization and no cookies, even when asked for them", async () => {
    const { token } = await lab.signIn();
    expect(await lab.browser.cookies()).not.toEqual([]);
    const init = { credentials: "include", headers: { Authorization: "Basic mine", "X-Mine": "kept" } };
    const headers = await lab.page.evaluate(async (init) => (await outpass.fetch("/headers", init)).json(), init);
    expect(headers).toMatchObject({ authorization: `Bearer ${token}`, "x-mine": "kept" });
    expect(headers.cookie).toBeUndefined();
  });

  test("reaches only configured origins", async () => {
    await lab.signIn();
    const elsewhere = `127.0.0.1:${lab.api.port}/me`;
    for (const url of [`http://${elsewhere}`, `//${elsewhere}`, `/\\${elsewhere}`, "data:,"]) {
      expect(await lab.call(url), url).toBe("not_allowed");
    }
    expect(lab.api.seen).toEqual([]);
  });

  test("carries no token across a redirect to another origin", async () => {
    await lab.signIn();
    expect(await lab.call(`/redirect?to=http://127.0.0.1:${lab.api.port}/headers`)).toBe(200);
    expect(lab.api.seen.map(({ headers }) => "authorization" in headers)).toEqual([true, false]);
  });

  test("keeps binary and form bodies intact, also when a 401 makes it send them twice", async () => {
    await lab.signIn();
    const result = await lab.page.evaluate(async () => {
      const echo = (body) => outpass.fetch("/echo", { method: "POST", body });
      const bytes = Uint8Array.from({ length: 3_000_001 }, (_, index) => index * 7);
      const same = (buffer) =>
        buffer.byteLength === bytes.length && new Uint8Array(buffer).every((byte, at) => byte === bytes[at]);
      const form = new FormData();
      form.set("note", "Grüße, 世界");
      form.set("file", new File([bytes], "a b.bin", { type: "application/x-test" }));
      const back = await (await echo(form)).formData();
      const file = back.get("file");
      return {
        bytes: same(await (await echo(bytes)).arrayBuffer()),
        form: [back.get("note"), file.name, file.type, same(await file.arrayBuffer())],
        params: (await (await echo(new URLSearchParams({ q: "a&b=ü" }))).formData()).get("q"),
        retried: (await outpass.fetch("/status?is=401", { method: "POST", body: bytes })).status,
        empty: (await outpass.fetch("/status?is=204")).status,
      };
    });
    expect(result).toEqual({
      bytes: true,
      form: ["Grüße, 世界", "a b.bin", "application/x-test", true],
      params: "a&b=ü",
      retried: 401,
      empty: 204,
    });
    const sent = lab.api.seen.filter(({ path }) => path.endsWith("401"));
    expect(sent.map(({ headers }) => headers["content-length"])).toEqual(["3000001", "3000001"]);
  });

  test("takes a Request, can be aborted, and refuses a body that no message can hold", async () => {
    await lab.signIn();
    const result = await lab.page.evaluate(async (api) => {
      const response = await outpass.fetch(new Request(`${api}/echo`, { method: "POST", body: "text" }));
      return [
        response.url,
        await response.text(),
        await codeOf(outpass.fetch("/silent", { signal: AbortSignal.timeout(200) })),
        await codeOf(outpass.fetch("/echo", { method: "POST", body: new Uint8Array(32 * 1024 * 1024 + 1) })),
      ];
    }, lab.api.url);
    expect(result).toEqual([`${lab.api.url}/echo`, "text", "TimeoutError", "too_large"]);
  });

  test("does not repeat a POST that the worker died in", async () => {
    await lab.signIn();
    const posting = lab.page.evaluate(() => codeOf(outpass.fetch("/silent", { method: "POST" })));
    await until("the request", () => lab.api.seen.length);
    await lab.killWorker();
    expect(await posting).toBe("no_worker");
    expect(lab.api.seen).toHaveLength(1);
  });
});

describe("a content script", () => {
  test("follows the state across workers, and can do nothing else unless it is allowed", async () => {
    const page = await lab.open(`http://127.0.0.1:${lab.api.port}/blank`);
    const latest = async () => (await lab.content(page, "heard")).at(-1);
    await expect.poll(latest).toBe("signed_out");
    await lab.signIn();
    await expect.poll(latest).toBe("signed_in");
    for (const method of ["me", "signIn", "signOut", "signInWithToken", "fetch"]) {
      expect(await lab.content(page, "call", method, "/me"), method).toBe("not_allowed");
    }
    await lab.killWorker();
    await lab.page.evaluate(() => outpass.signOut());
    await expect.poll(latest).toBe("signed_out");
  });

  test("that is allowed calls through the worker, and gets no token by any route", async () => {
    const page = await lab.open(`${lab.api.url}/blank`);
    const first = await lab.signIn();
    await lab.ageExtension(HOUR);
    const me = await lab.content(page, "fetch", "/me");
    expect(JSON.parse(me.text).email).toBe(lab.ada.email);
    expect(await lab.content(page, "fetch", "/echo", [104, 105])).toEqual({ status: 200, text: "hi" });

    for (const url of ["/headers", lab.server.url + RENEWAL, `${lab.server.url}/v1/extension%2dsessions//%72efresh`]) {
      expect(await lab.content(page, "fetch", url, [0]), url).toBe("not_allowed");
    }
    expect(await lab.content(page, "call", "signInWithToken", "0".repeat(48))).toBe("not_allowed");
    const storage = await lab.content(page, "storage");
    expect(storage[1]).toBe("closed");
    const learned = JSON.stringify([
      me,
      storage,
      await lab.content(page, "call", "getState"),
      await lab.content(page, "call", "me"),
    ]);
    expect(learned).toContain(lab.ada.email);
    for (const { token } of [first, await lab.credential()]) expect(learned).not.toContain(token);
  });
});

test.each([
  ["side-panel", async () => chrome.sidePanel.open({ windowId: (await chrome.windows.getCurrent()).id })],
  ["options", () => chrome.runtime.openOptionsPage()],
])("the %s page follows the state, calls the API and signs out", async (name, open) => {
  await lab.page.evaluate(open);
  const target = await lab.browser.waitForTarget((target) => target.url().endsWith(`?${name}`));
  const view = await target.asPage();
  await until("its script", () => view.evaluate("!!globalThis.outpass"));
  await view.evaluate(() => {
    outpass.subscribe(({ status }) => {
      document.title = status;
    });
  });
  await expect.poll(() => view.title()).toBe("signed_out");
  await lab.signIn();
  await expect.poll(() => view.title()).toBe("signed_in");
  expect(await view.evaluate(async () => (await outpass.fetch("/me")).json())).toMatchObject({ email: lab.ada.email });
  await view.evaluate(() => outpass.signOut());
  expect(await lab.status()).toBe("signed_out");
});

test("an offscreen document, which cannot see storage, follows the state", async () => {
  await lab.page.evaluate(() => {
    globalThis.statuses = [];
    globalThis.channel = new BroadcastChannel("offscreen");
    channel.onmessage = ({ data }) => statuses.push(data);
    return chrome.offscreen.createDocument({ url: "offscreen.html", reasons: ["BLOBS"], justification: "A test" });
  });
  const latest = () => lab.page.evaluate(() => statuses.at(-1));
  await expect.poll(latest).toBe("signed_out");
  await lab.signIn();
  await expect.poll(latest).toBe("signed_in");
});
