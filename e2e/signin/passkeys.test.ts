import type { Page } from "puppeteer-core";
import { expect, onTestFinished, test } from "vitest";
import { launchChromium, loadStarter, startOutpass, submitPassword, waitForText } from "../support/index.js";
import { expectAccessible, expectSignedIn, openTab, press, startOver, submit } from "./steps.js";

/** A virtual authenticator belongs to one tab. */
async function plugIn(tab: Page) {
  const session = await tab.createCDPSession();
  await session.send("WebAuthn.enable");
  const { authenticatorId } = await session.send("WebAuthn.addVirtualAuthenticator", {
    options: {
      protocol: "ctap2",
      transport: "internal",
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
  return { session, authenticatorId };
}

test("a passkey is added and renamed, signs the extension in with no username, and is removed", async () => {
  const server = await startOutpass();
  onTestFinished(() => server.stop());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { popup } = await loadStarter(browser, server);
  const ada = await server.createUser();

  const account = await openTab(browser, `${server.url}/account/security`);
  const first = await plugIn(account);
  await submitPassword(account, ada);
  await submit(account, "#add-passkey", "Laptop <b>");
  await waitForText(account, "Laptop <b>", "[data-passkey]");
  await press(account, "[data-passkey] summary");
  await submit(account, "[data-passkey] details", "Desk");
  await waitForText(account, "Desk", "[data-passkey] strong");
  await press(account, "#add-passkey button");
  await waitForText(account, "has a passkey for your account already", "[role=alert]");
  await expectAccessible(account, "passkeys");
  const { credentials } = await first.session.send("WebAuthn.getCredentials", {
    authenticatorId: first.authenticatorId,
  });
  expect(credentials).toMatchObject([{ isResidentCredential: true }]);
  await startOver(browser, popup);

  const tab = await popup.clickSignIn();
  const { session, authenticatorId } = await plugIn(tab);
  await press(tab, "#with-passkey");
  await waitForText(tab, "No passkey was used", "[role=alert]");
  await session.send("WebAuthn.addCredential", { authenticatorId, credential: credentials[0] });
  await press(tab, "#with-passkey");
  await expectSignedIn(tab, popup, ada.email);

  await tab.goto(`${server.url}/account/security`);
  await press(tab, "[data-passkey] .danger");
  await waitForText(tab, "Nothing here yet");
  await press(tab, "#signout");
  await press(tab, "#with-passkey");
  await waitForText(tab, "No account has this passkey", "[role=alert]");
});
