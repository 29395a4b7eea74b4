import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { Lab } from "../../../e2e/extension/lab/lab.js";
import { CORS } from "../../../e2e/extension/lab/network.js";
import { launchChromium, openPopup, repository, submitPassword, waitForText } from "../../../e2e/support/index.js";

// Each test generates, type-checks and bundles the extension, which takes minutes on a busy machine.
vi.setConfig({ testTimeout: 300_000 });

const example = join(import.meta.dirname, "..");
const lab = new Lab({});
const npm = (script, env = {}) =>
  promisify(execFile)("npm", ["run", script], {
    cwd: example,
    env: { ...process.env, NODE_ENV: "production", OUTPASS_URL: lab.server.url, ...env },
  });
const manifestFor = (browser) =>
  JSON.parse(readFileSync(join(example, `.output/${browser}-mv3/manifest.json`), "utf8"));

beforeAll(() => lab.startServers());
afterAll(() => lab.stop());

test("it signs in, calls the API through the contract, and refuses a reply that breaks it", async () => {
  await npm("build");
  expect(manifestFor("chrome").content_scripts).toBeUndefined();
  lab.browser = await launchChromium();
  const chromeId = await lab.browser.installExtension(join(example, ".output/chrome-mv3"));
  await lab.server.run("extension", "add", "wxt-example", "--chrome-id", chromeId);
  const popup = await openPopup(lab.browser, { chromeId });
  await submitPassword(await popup.clickSignIn(), lab.ada);
  await popup.waitForEmail(lab.ada.email);

  lab.gateway.faults.set("/v1/me", async (forward) => {
    const body = JSON.stringify({ ...JSON.parse(String((await forward()).body)), email_verified: "yes" });
    return { status: 200, headers: { ...CORS, "content-type": "application/json" }, body };
  });
  await popup.page.reload();
  await waitForText(popup.page, "Output validation failed", "#error");
  lab.gateway.faults.clear();

  await popup.signOut();
  expect(lab.gateway.seen.filter(({ method }) => method === "DELETE").map(({ status }) => status)).toEqual([204]);
});

test("its Firefox build has the bridge, on a pattern with no port", async () => {
  await npm("build:firefox");
  expect(manifestFor("firefox").content_scripts).toMatchObject([
    { matches: ["http://localhost/*"], run_at: "document_start" },
  ]);
});

test("a contract that has drifted from the OpenAPI document fails the build", async () => {
  const document = JSON.parse(readFileSync(join(repository, "docs/openapi.json"), "utf8"));
  document.components.schemas.Principal.properties.email_verified.type = "string";
  const OPENAPI_FILE = join(lab.server.directory, "openapi.json");
  writeFileSync(OPENAPI_FILE, JSON.stringify(document));
  await expect(npm("build", { OPENAPI_FILE })).rejects.toThrow("The contract has drifted");
});
