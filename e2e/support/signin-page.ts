import type { Page } from "puppeteer-core";
import type { Person } from "./outpass.js";
import { until } from "./process.js";

/** Fills in and submits the password form, for sign-in or sign-up, whichever the page shows. */
export async function submitPassword(page: Page, { email, password }: Omit<Person, "id">): Promise<void> {
  await page.bringToFront();
  await page.waitForSelector("#password-form");
  await until("the page's script", () => page.evaluate(() => document.readyState === "complete"));
  await page.locator("#password-form input[name=email]").fill(email);
  await page.locator("#password-form input[name=password]").fill(password);
  await page.click("#password-form button[type=submit]");
}

/** Waits for the sign-in page to finish the relay, and returns "delivered" or "failed". */
export function relayOutcome(page: Page): Promise<string> {
  return until("the relay's outcome", () =>
    page.$eval("#relay:is([data-state=delivered], [data-state=failed])", (relay) => relay.getAttribute("data-state")),
  );
}
