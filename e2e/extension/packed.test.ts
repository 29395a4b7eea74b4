import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, inject, onTestFinished, test } from "vitest";
import {
  launchChromium,
  makeStarter,
  openPopup,
  relayOutcome,
  startOutpass,
  submitPassword,
} from "../support/index.js";

test("an extension built on the packed SDK signs in", async () => {
  const [server, browser] = await Promise.all([startOutpass(), launchChromium()]);
  onTestFinished(() => browser.close().then(() => server.stop()));
  const starter = await makeStarter(server);
  execFileSync("npm", ["install", "--offline", "--prefix", ".", inject("sdkTarball")], { cwd: server.directory });
  for (const entry of ["background", "ui"]) {
    const stdin = { contents: `export * from "@outpass/sdk/${entry}";`, resolveDir: server.directory };
    buildSync({ stdin, bundle: true, format: "esm", outfile: join(starter.directory, `outpass/${entry}.js`) });
  }

  await browser.installExtension(starter.directory);
  const [popup, ada] = [await openPopup(browser, starter), await server.createUser()];
  const tab = await popup.clickSignIn();
  await submitPassword(tab, ada);
  expect(await relayOutcome(tab)).toBe("delivered");
  await popup.waitForEmail(ada.email);
});
