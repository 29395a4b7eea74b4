import type { Browser, Page } from "puppeteer-core";
import { expect } from "vitest";
import { auditPage, type Outpass, type Person, screenshot, submitPassword, until } from "../support/index.js";

export const HOSTILE = '<img src=x onerror="alert(1)">"a\r\nb"';
/** What is left of it in a text field. */
export const TYPED = '<img src=x onerror="alert(1)">';

const complaints = new WeakMap<Page, string[]>();

/** A page in a browser profile of its own, which agrees to every confirmation. */
export async function newVisitor(browser: Browser): Promise<Page> {
  const page = await (await browser.createBrowserContext()).newPage();
  const seen: string[] = [];
  complaints.set(page, seen);
  await page.setViewport({ width: 1100, height: 720 });
  page.on("pageerror", (error) => seen.push(String(error)));
  page.on("console", (line) => /Content Security Policy/.test(line.text()) && seen.push(line.text()));
  page.on("dialog", (dialog) => {
    if (dialog.type() !== "confirm") seen.push(`a script ran: ${dialog.message()}`);
    void dialog.accept();
  });
  return page;
}

/** Follows the redirect to the sign-in page and back. */
export async function visitAs(
  browser: Browser,
  server: Outpass,
  person: Omit<Person, "id">,
  path: string,
): Promise<Page> {
  const page = await newVisitor(browser);
  await page.goto(server.url + path);
  await Promise.all([page.waitForNavigation(), submitPassword(page, person)]);
  return page;
}

export async function clickAndLoad(page: Page, selector: string): Promise<void> {
  await Promise.all([page.waitForNavigation(), page.click(selector)]);
}

/** Submits a form that makes a secret, and reads it from the dialog. */
export async function takeSecret(page: Page, button: string, whileShown = async () => {}): Promise<string> {
  await page.click(button);
  const secret = await until("the secret", () => page.$eval("#reveal[open] #secret", (code) => code.textContent));
  await whileShown();
  await clickAndLoad(page, "#done");
  expect(await page.content()).not.toContain(secret);
  return secret;
}

/** Checks accessibility in both schemes, the fit on a phone, the locale's keys, and that no text became markup. */
export async function inspect(page: Page, name: string): Promise<void> {
  expect(await auditPage(page, name)).toEqual([]);
  expect(await page.content()).not.toMatch(/\[[a-z][a-z_-]+\]/);
  expect(await page.$("img[src=x]")).toBeNull();
  expect(complaints.get(page)).toEqual([]);
  await page.setViewport({ width: 340, height: 640 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBeLessThanOrEqual(0);
  await screenshot(page, `${name}-phone`);
  await page.setViewport({ width: 1100, height: 720 });
}
