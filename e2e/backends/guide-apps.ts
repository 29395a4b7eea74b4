// Runs the files of examples/api-keys, with only their ports changed.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { repository } from "../support/index.js";
import { type Daemon, startDaemon } from "./daemon.js";
import { PYTHONPATH, python } from "./python.js";

/** From each port that the guides name to the one that stands in for it. */
export type Ports = Record<string, number>;

export const readExample = (name: string, ports: Ports): string =>
  readFileSync(join(repository, "examples/api-keys", name), "utf8").replace(/\b(8420|3000|3001)\b/g, (port) =>
    String(ports[port]),
  );

/** `settings` are variables, each as `NAME=value`. */
export function startExample(name: string, port: number, ports: Ports, settings: string[] = []): Promise<Daemon> {
  const source = readExample(name, ports);
  if (name.endsWith(".py")) {
    const uvicorn = [python, "-m", "uvicorn", name.replace(".py", ":app"), "--port", String(port)];
    return startDaemon(port, "env", [`PYTHONPATH=${PYTHONPATH}`, ...settings, ...uvicorn], { [name]: source });
  }
  const node = [process.execPath, "--input-type=module", "-e", transformSync(source, { loader: "ts" }).code];
  // From the repository, the imports resolve to the built package.
  return startDaemon(port, "sh", ["-c", 'cd "$0" && exec env "$@"', repository, ...settings, ...node]);
}
