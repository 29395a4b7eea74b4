import { expect, test } from "vitest";
import { relayOutcome, submitPassword, until, waitForText } from "../support/index.js";
import { stateIn, useLab } from "./lab/lab.js";

const lab = useLab({
  firefox: true,
  server: { config: '[extension_sessions]\nttl = "20s"' },
  starter: () => ({ config: { allowContentScripts: true } }),
});

/** Posts to the bridge as the sign-in page does, and gives its answer. */
const post = (page, message) =>
  page.evaluate(
    (message) =>
      new Promise((resolve) => {
        addEventListener("message", ({ data }) => data.outpass === "answer" && resolve(data.answer));
        postMessage(message, "*");
      }),
    message,
  );

test("sign-in goes through the bridge, and sign-out clears everything", async () => {
  const popup = await lab.openPopup();
  const tab = await popup.clickSignIn();
  await popup.waitForStatus("awaiting_sign_in");
  await submitPassword(tab, lab.ada);
  expect(await relayOutcome(tab)).toBe("delivered");
  await popup.waitForEmail(lab.ada.email);
  expect((await lab.credential()).key).toMatch(/^[\w-]{43}$/);
  expect(await lab.call()).toBe(200);
  expect(lab.api.seen[0].headers.cookie).toBeUndefined();

  await popup.signOut();
  expect(await lab.page.evaluate(() => chrome.storage.local.get())).toEqual({});
  expect(await lab.alarms()).toEqual([]);
  await expect.poll(() => lab.page.evaluate(async () => (await storedKeys()).length)).toBe(0);
});

test("a token from another origin or a child frame, or one that is unasked, empty or sent twice, changes nothing", async () => {
  const good = await lab.messageFor(await stateIn(await lab.beginSignIn()));
  const own = await lab.open(`${lab.server.url}/blank`);
  // A Firefox match pattern has no port, so the bridge runs on this origin too.
  const foreign = await lab.open(`${lab.api.url}/blank`);
  const before = await lab.saved();

  expect(await post(foreign, good)).toEqual({ accepted: false });
  await own.evaluate(
    () => void document.body.append(Object.assign(document.createElement("iframe"), { src: "/blank" })),
  );
  const frame = await until("the frame", async () => {
    const [child] = own.mainFrame().childFrames();
    return (await child.evaluate(() => location.pathname === "/blank")) && child;
  });
  await frame.evaluate((message) => [window, parent].forEach((target) => void target.postMessage(message, "*")), good);
  expect(await post(own, { ...good, state: crypto.randomUUID() + good.state.slice(36) })).toEqual({ accepted: false });
  expect(await post(own, { ...good, token: "" })).toEqual({ accepted: false });
  expect(await lab.saved()).toEqual(before);

  expect(await post(own, good)).toEqual({ accepted: true });
  expect(await post(own, await lab.messageFor(good.state))).toEqual({ accepted: false });
  expect((await lab.credential()).id).toBe(good.id);
});

test("a page whose extension is absent says so, and posts no token", async () => {
  await lab.browser.deleteCookie(...(await lab.browser.cookies()));
  const tab = await lab.open(`${lab.server.url}/signin?extension=${lab.starter.id}&state=${crypto.randomUUID()}other`);
  await tab.evaluate(() => addEventListener("message", ({ data }) => sessionStorage.setItem(data.outpass, "posted")));
  await submitPassword(tab, lab.ada);
  expect(await relayOutcome(tab)).toBe("failed");
  expect(await tab.evaluate(() => ["ping", "relay"].map((name) => sessionStorage.getItem(name)))).toEqual([
    "posted",
    null,
  ]);
});

test("a suspended background page wakes up to renew", async () => {
  const { token } = await lab.signIn();
  const born = await lab.worker("born");
  await expect.poll(async () => (await lab.credential()).token).not.toBe(token);
  expect(await lab.worker("born")).not.toBe(born);
  expect(lab.renewals(200)[0].headers.authorization).toBe(`DPoP ${token}`);
  expect(await lab.call()).toBe(200);
  expect(await lab.alarms()).toHaveLength(1);
});

test("a content script follows the state and sends binary bodies", async () => {
  const page = await lab.open(`${lab.api.url}/blank`);
  await lab.signIn();
  await expect.poll(async () => (await lab.content(page, "heard")).at(-1)).toBe("signed_in");
  expect(await lab.content(page, "fetch", "/echo", [0, 0xc3, 0xbc])).toEqual({ status: 200, text: "\0ü" });
});

test("a revoked session returns the popup to Sign in", async () => {
  const { id } = await lab.signIn();
  await lab.server.admin("DELETE", `/v1/extension-sessions/${id}`);
  const popup = await lab.openPopup();
  await popup.waitForStatus("signed_out");
  await waitForText(popup.page, "session has ended");
  expect(await lab.alarms()).toEqual([]);
});
