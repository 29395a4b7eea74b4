import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import {
  launchChromium,
  makeStarter,
  openPopup,
  relayOutcome,
  repository,
  startOutpass,
  submitPassword,
} from "../support/index.js";

test("an extension built on the packed SDK signs in", async () => {
  const [server, browser] = await Promise.all([startOutpass(), launchChromium()]);
  onTestFinished(() => browser.close().then(() => server.stop()));
  const starter = await makeStarter(server);
  const npm = (...args: string[]) => execFileSync("npm", args, { cwd: server.directory, encoding: "utf8" }).trim();
  npm("install", "--offline", "--prefix", ".", `./${npm("pack", "--silent", join(repository, "sdk"))}`);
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
