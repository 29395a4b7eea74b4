// An unpacked extension is installed anew at each start, so this one is packed, as one from a store is.
import { execFile } from "node:child_process";
import { createHash, createPrivateKey, createPublicKey } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { chromiumPath, editFile, launchChromium, until } from "../support/index.js";
import { DAY, HOUR, Lab } from "./lab/lab.js";

const lab = new Lab({ server: { database: "postgres" } });
let userDataDir;

beforeAll(async () => {
  await lab.startServers();
  const { directory } = lab.starter;
  userDataDir = join(lab.server.directory, "profile");
  // Packing signs with a new key, which gives the extension a new id.
  editFile(join(directory, "manifest.json"), (text) => JSON.stringify({ ...JSON.parse(text), key: undefined }));
  editFile(join(directory, "config.js"), (text) => `${text}config.extension = "packed";\n`);
  const sandbox = process.getuid() === 0 ? ["--no-sandbox"] : [];
  const flags = ["--headless", ...sandbox, `--user-data-dir=${userDataDir}`, `--pack-extension=${directory}`];
  await promisify(execFile)(chromiumPath(), flags);
  const key = createPublicKey(createPrivateKey(readFileSync(`${directory}.pem`))).export({
    type: "spki",
    format: "der",
  });
  const digits = createHash("sha256").update(key).digest("hex").slice(0, 32);
  lab.starter.chromeId = digits.replace(/./g, (digit) => String.fromCharCode(97 + Number.parseInt(digit, 16)));
  await lab.server.admin("POST", "/v1/extensions", {
    id: "packed",
    name: "Packed",
    chrome_ids: [lab.starter.chromeId],
  });

  mkdirSync(join(userDataDir, "External Extensions"), { recursive: true });
  const listing = JSON.stringify({ external_crx: `${directory}.crx`, external_version: "0.1.0" });
  writeFileSync(join(userDataDir, "External Extensions", `${lab.starter.chromeId}.json`), listing);
  await launch();
  await lab.attach();
  await lab.signIn();
});
afterAll(() => lab.stop());

async function launch() {
  lab.browser = await launchChromium({ userDataDir, ignoreDefaultArgs: ["--disable-default-apps"] });
}

/** Closes the browser with no alarm set, lets `ms` pass, and starts it again. */
async function restartAfter(ms) {
  await lab.page.evaluate(() => chrome.alarms.clearAll());
  await lab.killWorker();
  await lab.ageExtension(ms);
  await lab.browser.close();
  await lab.ageServer(ms);
  lab.forget();
  await launch();
}

test("after a restart the person is still signed in, and the wiped alarm is back", async () => {
  const { token } = await lab.credential();
  await restartAfter(1_000);
  await lab.attach();
  await expect.poll(lab.alarms).toHaveLength(1);
  await (await lab.openPopup()).waitForEmail(lab.ada.email);
  expect((await lab.credential()).token).toBe(token);
});

test("when the token's hour has passed, the worker renews it as the browser starts", async () => {
  await restartAfter(60 * HOUR);
  await until("a renewal with no page open", () => lab.renewals(200).length);
  await lab.attach();
  expect(await lab.call()).toBe(200);
  expect(await lab.alarms()).toHaveLength(1);
});

test("past the renewal limit, the person is signed out", async () => {
  await restartAfter(31 * DAY);
  await lab.attach();
  await expect.poll(lab.state).toMatchObject({ status: "signed_out", notice: "session_ended" });
  expect(await lab.credential()).toBeNull();
  expect(await lab.alarms()).toEqual([]);
});
