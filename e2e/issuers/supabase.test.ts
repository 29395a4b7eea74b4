import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import type { Browser, Page } from "puppeteer-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import {
  launchChromium,
  loadStarter,
  newLogin,
  type Outpass,
  repository,
  type Site,
  serve,
  startOutpass,
} from "../support/index.js";
import { startSupabaseAuth } from "./supabase-auth.js";

const example = join(repository, "examples/supabase-app");
let supabase: Awaited<ReturnType<typeof startSupabaseAuth>>;
let app: Site;
let server: Outpass;
let browser: Browser;

beforeAll(async () => {
  supabase = await startSupabaseAuth();
  const entry = { contents: 'export * from "./app.js"; export * from "./clients.js";', resolveDir: example };
  const tsconfig = join(repository, "tsconfig.base.json");
  const bundle = await build({ stdin: entry, bundle: true, globalName: "app", tsconfig, write: false });
  const localized = (text: string) =>
    text
      .replaceAll("https://example.supabase.co", supabase.url)
      .replaceAll("http://localhost:3000", app.url)
      .replaceAll("http://localhost:8420", server?.url);
  app = await serve((request, response) => {
    if (request.url === "/app.js") response.end(localized(bundle.outputFiles[0].text));
    else response.writeHead(200, { "content-type": "text/html" }).end('<script src="/app.js"></script>');
  });
  server = await startOutpass({ config: localized(readFileSync(join(example, "outpass.toml"), "utf8")) });
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  await Promise.all([server?.stop(), app?.stop(), supabase?.stop()]);
});

const signIn = (page: Page, login = newLogin()) =>
  page.evaluate(`app.supabase.auth.signInWithPassword(${JSON.stringify(login)}).then(app.afterSignIn)`);

test("the app's own page signs the extension in, issues tokens, and signs the extension out", async () => {
  const { popup, directory } = await loadStarter(browser, server, { config: { signInUrl: `${app.url}/login` } });
  await server.run("doctor", directory, "--sign-in-url", `${app.url}/login`);
  const ada = newLogin();
  const page = await popup.clickSignIn();
  expect(await signIn(page, ada)).toBe("You can close this tab.");
  await popup.waitForEmail(ada.email);

  const { id, token } = await page.evaluate('app.outpass.personalTokens.issue({ name: "Laptop" })');
  expect((await server.call("GET", "/v1/me", { token })).body.user_id).toBe(supabase.userId);
  await page.evaluate(`app.outpass.personalTokens.revoke("${id}")`);
  expect((await server.call("GET", "/v1/me", { token })).body.code).toBe("token_revoked");

  await page.evaluate("app.signOut()");
  await popup.page.reload();
  await popup.waitForStatus("signed_out");
});

test.each([
  ["whole", "Ada", ["sb-127-auth-token"]],
  ["in chunks", "é".repeat(900), ["sb-127-auth-token.0", "sb-127-auth-token.1", "sb-127-auth-token.2"]],
])("Supabase's cookie is read when it is written %s", async (_how, biography, names) => {
  supabase.metadata = { biography };
  const context = await browser.createBrowserContext();
  const page = await context.newPage();
  await page.goto(app.url);
  await signIn(page);
  expect((await context.cookies()).map(({ name }) => name).sort()).toEqual(names);

  const me = await page.evaluate(
    (url) => fetch(`${url}/v1/me`, { credentials: "include" }).then((r) => r.json()),
    server.url,
  );
  expect(me).toMatchObject({ kind: "web_session", user_id: supabase.userId });
  expect((await page.goto(`${server.url}/connect-extension`))?.url()).toBe(`${server.url}/connect-extension`);

  await context.deleteCookie(...(await context.cookies()).filter(({ name }) => name === names.at(-1)));
  expect(await (await page.goto(`${server.url}/v1/me`))?.json()).toMatchObject({ code: "missing_credential" });
  await context.close();
});
