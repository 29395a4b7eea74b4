import fc from "fast-check";
import { expect, test } from "vitest";
import type { Settings } from "../../src/background/options.js";
import { checkContentScriptRoute, checkDestination } from "../../src/background/routes.js";
import { OutpassError } from "../../src/common/error.js";
import { floodOf, fuzz, joined, oneOf, promptly } from "./support.js";

const ORIGIN = "https://auth.example.com";
const settings = { url: ORIGIN, origins: [ORIGIN] } as Settings;

function isOpen(path: string): boolean {
  const url = new URL(ORIGIN + path);
  try {
    checkDestination(settings, url);
    checkContentScriptRoute(settings, "GET", url);
    return true;
  } catch (error) {
    if (error instanceof OutpassError && error.code === "not_allowed") return false;
    throw error;
  }
}

const encoded = (text: string): string => Buffer.from(text).toString("hex").replace(/../g, "%$&");
const slash = oneOf("/", "//", "/./", "\\", "/%2f", "/%5C", "/;a=b/", "/%252e/", "/.;/");
const letter = (it: string) =>
  oneOf(it, it, it.toUpperCase(), encoded(it), encoded(encoded(it)), `%25${encoded(it).slice(1)}`);
const spelled = (path: string) => joined(...[...path].map((it) => (it === "/" ? slash : letter(it))));
const spellings = (open: boolean, ...paths: string[]) =>
  fc.record({ path: fc.oneof(...paths.map(spelled)), open: oneOf(open) });

fuzz(
  "a path is open or closed to a content script however it is spelled",
  fc.oneof(
    spellings(true, "/v1/me", "/v1/verify", "/api/v1/tokens", "/v1x", "/refresh/extension-sessions"),
    spellings(false, "/v1", "/v1/tokens", "/v1/me/export", "/oauth/token", "/auth/extension-sessions/a/refresh"),
  ),
  ({ path, open }) => expect(isOpen(path)).toBe(open),
  2000,
);

fuzz(
  "no long path opens a closed route or holds the worker up",
  joined(oneOf("/v1/tokens/", "/v1/tokens/%"), floodOf(60_000, "%", "25", "2e", "/", ";", "x.", "extension-sessions")),
  (path) => expect(promptly(() => isOpen(path))).toBe(false),
  40,
);

test.each([
  ["is encoded many times over", `/%${"25".repeat(30_000)}761/tokens`],
  ["repeats the start of the renewal route", `/v1/${"extension-sessions".repeat(50_000)}`],
])("a closed path that %s is refused promptly", (_name, path) => {
  expect(promptly(() => isOpen(path))).toBe(false);
});
