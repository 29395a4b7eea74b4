import { describe, expect, test } from "vitest";
import { rounds, sleep, until } from "../support/index.js";
import { useLab } from "./lab/lab.js";

const MiB = 2 ** 20;
const starter = () => ({ config: { allowContentScripts: true } });
const heldBy = (lab, id) => until(`the request "${id}"`, () => lab.api.held.get(id));
const outcomeOfAlarm = (lab) => lab.page.evaluate(async () => (await chrome.storage.session.get()).outcome);

/** What holds in both browsers. */
function closingTests(lab) {
  test.each(["/silent", "/held"])("a page that closes during %s closes the API's connection", async (path) => {
    await lab.signInQuickly();
    const page = await lab.open(`${lab.api.url}/blank`);
    lab.content(page, "read", `${path}?id=closing${path}`).catch(() => {});
    const reply = await heldBy(lab, `closing${path}`);
    await page.close();
    await expect.poll(() => reply.closed).toBe(true);
  });

  test("a stream that the worker dies in fails, and is not asked for again", async () => {
    await lab.signInQuickly();
    const run = await lab.enter("page");
    const reading = run("read", "/held?id=dying");
    await expect.poll(() => run("received")).toBe(":\n\n");
    await lab.killWorker();
    // A background page that unloads sees its own request fail, and may still say so.
    expect(await reading).toMatch(lab.options.firefox ? /no_worker|network/ : "no_worker");
    expect(lab.api.seen).toHaveLength(1);
  });
}

describe("in Firefox, which here suspends a background page after 3 idle seconds", () => {
  const lab = useLab({ firefox: true, starter });
  const longerThanIdle = () => sleep(rounds(4_500, 75_000));
  closingTests(lab);

  test("a page's slow POST is sent once, and answered", async () => {
    await lab.signInQuickly();
    const posting = (await lab.enter("page"))("fetch", "/silent?id=post", [1]);
    const reply = await heldBy(lab, "post");
    await longerThanIdle();
    reply.end("at last");
    expect(await posting).toEqual({ status: 200, text: "at last" });
    expect(lab.api.seen).toHaveLength(1);
  });

  test("the background page's own stream keeps it awake, and nothing does afterwards", async () => {
    await lab.signInQuickly();
    const born = await lab.worker("born");
    // Neither a reply that is never read nor a call that fails may leave it awake.
    expect([await lab.call(), await lab.call("/drop")]).toEqual([200, "network"]);
    await lab.worker("fromAlarm", "read", "/held?id=own");
    const reply = await heldBy(lab, "own");
    await longerThanIdle();
    reply.end();
    await expect.poll(() => outcomeOfAlarm(lab)).toBe("ended");
    await expect
      .poll(() => lab.page.evaluate(() => chrome.runtime.getContexts({ contextTypes: ["BACKGROUND"] })))
      .toEqual([]);
    expect(await lab.worker("born")).not.toBe(born);
  });
});

describe("in Chromium", () => {
  const lab = useLab({ starter });
  closingTests(lab);

  const longerThanIdle = rounds(34_000, 100_000);

  test("a call from an alarm outlasts the 30 s after which an idle worker stops, with a slow upload", async () => {
    await lab.signInQuickly();
    await lab.worker("fromAlarm", "fetch", "/silent?id=own", 4 * MiB);
    const reply = await heldBy(lab, "own");
    let bytes = 0;
    for await (const chunk of reply.req) {
      bytes += chunk.length;
      await sleep((longerThanIdle * chunk.length) / (4 * MiB));
    }
    reply.end(String(bytes));
    await expect.poll(() => outcomeOfAlarm(lab)).toEqual({ status: 200, text: String(4 * MiB) });
  });

  test("so does the worker's own stream", async () => {
    await lab.signInQuickly();
    await lab.worker("fromAlarm", "read", "/held?id=stream");
    const reply = await heldBy(lab, "stream");
    await sleep(longerThanIdle);
    reply.end();
    await expect.poll(() => outcomeOfAlarm(lab)).toBe("ended");
  });

  test("a popup that closes at once still signs out, and its keepalive call still arrives", async () => {
    await lab.signInQuickly();
    const closeAfter = async (code) => (await lab.openView("popup")).evaluate(`setTimeout(() => { ${code} })`);
    await closeAfter(
      'outpass.fetch("/silent?id=last", { method: "POST", body: "bye", keepalive: true }); setTimeout(close, 200)',
    );
    const reply = await heldBy(lab, "last");
    await until("the popup to close", () => !lab.browser.targets().some((target) => target.url().endsWith("?popup")));
    expect([await lab.call(), reply.closed]).toEqual([200, false]);
    await closeAfter("outpass.signOut(); close()");
    await expect.poll(lab.status).toBe("signed_out");
  });

  test("a 200 MiB download that is read slowly adds less than 50 MB to the worker", async () => {
    await lab.signInQuickly();
    const page = await lab.open(`${lab.api.url}/blank`);
    const memory = await lab.workerMemory();
    const atRest = memory();
    // Without no-store, Chromium's own fetch reads over 50 MB ahead of any script.
    await lab.content(page, "readSlowly", `/bytes?no-store&length=${200 * MiB}`);
    const growth = [];
    const sampling = setInterval(() => growth.push(memory() - atRest), 20);
    for (let read = 50; read <= 200; read += 50) {
      // The reader pauses until the API can send no more.
      await until("the download to stall", async () => {
        const before = lab.api.progress.bytes;
        await sleep(300);
        return lab.api.progress.bytes === before;
      });
      expect(lab.api.progress.bytes).toBeLessThan(read * MiB);
      expect(await lab.content(page, "readUpTo", read * MiB)).toBeGreaterThanOrEqual(read * MiB);
    }
    clearInterval(sampling);
    expect(Math.max(...growth)).toBeLessThan(50_000_000);
  });
});
