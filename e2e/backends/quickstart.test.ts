// Runs the files that open docs/backends.md and docs/python.md.
import { execFile } from "node:child_process";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { binary, freePort, startOutpass } from "../support/index.js";
import { readExample, startExample } from "./guide-apps.js";

test.each(["server.ts", "server.py"])("API keys guard %s after the guide's steps", async (name) => {
  const server = await startOutpass();
  onTestFinished(() => server.stop());
  const ports = { 8420: server.port, 3000: await freePort() };
  const app = await startExample(name, ports[3000], ports);
  onTestFinished(app.stop);

  const options = { cwd: server.directory, env: { PATH: `${dirname(binary)}:${process.env.PATH}` } };
  const { stdout } = await promisify(execFile)("sh", ["-c", readExample("first-key.sh", ports)], options);
  expect(stdout).toMatch(
    /{"orders_of":"acme"}.*"status":403,"code":"insufficient_scope".*"status":401,"code":"missing_credential"/s,
  );
});
