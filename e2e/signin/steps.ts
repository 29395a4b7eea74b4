import type { Browser, Page } from "puppeteer-core";
import { expect } from "vitest";
import { auditPage, type Popup, relayOutcome, until } from "../support/index.js";

/** Waits until the page shows `selector` and its script has run. */
export async function ready(page: Page, selector: string): Promise<void> {
  await page.bringToFront();
  await until(selector, () =>
    page.$eval(selector, (element) => element.checkVisibility() && document.readyState === "complete"),
  );
}

export async function press(page: Page, selector: string): Promise<void> {
  await ready(page, selector);
  await page.click(selector);
}

/** Types into a form's first visible field, and presses Enter. */
export async function submit(page: Page, form: string, text: string): Promise<void> {
  const field = `${form} input:not([type=hidden], [hidden], [readonly])`;
  await ready(page, field);
  await page.locator(field).fill(text);
  await page.keyboard.press("Enter");
}

export async function openTab(browser: Browser, url: string): Promise<Page> {
  const tab = await browser.newPage();
  await tab.goto(url);
  return tab;
}

export async function expectSignedIn(tab: Page, popup: Popup, email: string): Promise<void> {
  expect(await relayOutcome(tab)).toBe("delivered");
  await popup.waitForEmail(email);
}

/** Checks the page as it is on a narrow phone, light and dark. */
export async function expectAccessible(page: Page, name: string): Promise<void> {
  await page.setViewport({ width: 360, height: 720 });
  expect(await auditPage(page, `signin-${name}`)).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(360);
  expect(await page.$eval("body", (body) => body.textContent)).not.toMatch(/\[[a-z_-]+\]/);
}

/** Leaves the browser with no cookies, no other tabs and a signed-out extension. */
export async function startOver(browser: Browser, popup: Popup): Promise<void> {
  for (const page of await browser.pages()) if (page.url().startsWith("http")) await page.close();
  await (await popup.page.createCDPSession()).send("Network.clearBrowserCookies");
  if (await popup.page.evaluate(() => document.body.dataset.status === "signed_in")) await popup.signOut();
}
