import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { freePort, makeDirectory, newLogin, removeDirectory } from "../../e2e/support/index.js";
import { cores } from "../machine.js";
import { options } from "../options.js";
import type { Stage } from "../stage.js";
import { measure, type Target } from "../wrk.js";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

function versionOf(name: string): string {
  return (JSON.parse(readFileSync(here(`../node_modules/${name}/package.json`), "utf8")) as { version: string })
    .version;
}

async function startNodePeer(stage: Stage, name: string, script: string, ...args: string[]): Promise<Target> {
  const command = [process.execPath, here(script), String(await freePort()), ...args];
  const line = await stage.server(cores.server, command, (printed) => /^\{.*\}$/m.exec(printed)?.[0]);
  return { name, ...(JSON.parse(line) as Omit<Target, "name">) };
}

async function startPocketBase(stage: Stage): Promise<Target> {
  const [binary, directory, host] = [here("../.venv/bin/pocketbase"), makeDirectory(), `127.0.0.1:${await freePort()}`];
  stage.atEnd(() => removeDirectory(directory));
  const places = ["--dir", directory, "--hooksDir", here("pocketbase/hooks")];
  const flags = [...places, "--migrationsDir", here("pocketbase/migrations"), "--automigrate=false", "--dev=false"];
  const { email, password } = newLogin();
  // Without a superuser it would open a browser.
  execFileSync(binary, ["superuser", "create", ...flags, "--", email, password]);
  const serve = [binary, "serve", "--http", host, ...flags];
  await stage.server(cores.server, serve, async () => (await fetch(`http://${host}/api/health`)).ok);

  const post = (route: string, body: object): Promise<Response> =>
    fetch(`http://${host}/api/collections/users/${route}`, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(body),
    });
  await post("records", { email, password, passwordConfirm: password });
  const signedIn = await post("auth-with-password", { identity: email, password });
  const { token, record } = (await signedIn.json()) as { token: string; record: { id: string } };
  const version = execFileSync(binary, ["--version", `--dir=${directory}`], { encoding: "utf8" })
    .trim()
    .split(" ")
    .at(-1);
  return {
    name: `PocketBase ${version}`,
    url: `http://${host}/me`,
    headers: { Authorization: token },
    proof: record.id,
  };
}

/** Starts every peer on the server's core, and gives its compiler time to warm up. */
export async function startPeers(stage: Stage): Promise<Target[]> {
  const betterAuth = `Better Auth ${versionOf("better-auth")}`;
  const peers = [
    await startNodePeer(stage, `oidc-provider ${versionOf("oidc-provider")}`, "oidc-provider.mjs"),
    await startPocketBase(stage),
    await startNodePeer(stage, `${betterAuth}, API key`, "better-auth.mjs", "api-key"),
    await startNodePeer(stage, `${betterAuth}, cookie cache`, "better-auth.mjs", "session"),
  ];
  for (const peer of peers) await measure(peer, { seconds: Math.min(options.rounds, 5) });
  return peers;
}
