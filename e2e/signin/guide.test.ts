import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { newLogin, startOutpass } from "../support/index.js";

test("the guide's settings turn on every method", async () => {
  const config = readFileSync(new URL("guide.toml", import.meta.url), "utf8");
  const env = Object.fromEntries([...config.matchAll(/"env:(\w+)"/g)].map(([, name]) => [name, newLogin().password]));
  const server = await startOutpass({ config, env, publicUrl: "https://auth.example.com" });
  onTestFinished(() => server.stop());
  const { body } = await server.call<string>("GET", "/signin");
  const offered = [...body.matchAll(/id="with-(\w+)"/g)].map(([, method]) => method);
  expect(offered).toEqual(["google", "github", "passkey", "email", "sso"]);
});
