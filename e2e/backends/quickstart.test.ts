// Runs the two files that open docs/backends.md, with only their ports changed.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { binary, freePort, repository, startOutpass } from "../support/index.js";
import { startDaemon } from "./daemon.js";

test("API keys guard an Express app after the guide's steps", async () => {
  const server = await startOutpass();
  onTestFinished(() => server.stop());
  const port = await freePort();
  const read = (name) =>
    readFileSync(join(repository, "examples/api-keys", name), "utf8").replace(/\b(8420|3000)\b/g, (found) =>
      String(found === "8420" ? server.port : port),
    );

  // From the repository, the imports resolve to the built package.
  const app = await startDaemon(port, "sh", [
    "-c",
    'cd "$0" && exec "$@"',
    repository,
    process.execPath,
    "--input-type=module",
    "-e",
    read("server.ts"),
  ]);
  onTestFinished(app.stop);
  const env = { PATH: `${dirname(binary)}:${process.env.PATH}` };
  const { stdout } = await promisify(execFile)("sh", ["-c", read("first-key.sh")], { cwd: server.directory, env });
  expect(stdout).toMatch(
    /{"orders_of":"acme"}.*"status":403,"code":"insufficient_scope".*"status":401,"code":"missing_credential"/s,
  );
});
