import { OutpassError } from "./error.js";

export function exactOrigin(option: string, text: string): string {
  const origin = /^https?:\/\/[^*]+$/i.test(text) && URL.canParse(text) && new URL(text).origin;
  if (!origin) throw new TypeError(`${option} must be an exact origin such as https://app.example.com, not ${text}`);
  return origin;
}

export function checkListed(origin: string, apiOrigins: string[]): void {
  if (!apiOrigins.includes(origin)) {
    throw new OutpassError("not_allowed", `The token is not sent to ${origin}. Add it to apiOrigins.`);
  }
}
