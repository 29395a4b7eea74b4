import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const binary = resolve(
  process.env.OUTPASS_BIN ?? fileURLToPath(new URL("../../../target/debug/outpass", import.meta.url)),
);

/** The `outpass` command, with one working directory and one environment. */
export class OutpassCommand {
  constructor(private readonly options: { cwd: string; env: Record<string, string> }) {}

  async run(...args: string[]): Promise<string> {
    return (await promisify(execFile)(binary, args, this.options)).stdout.trim();
  }

  /** Starts the server, waits until it answers at `url`, and gives the function that stops it. */
  async serve(url: string): Promise<() => Promise<void>> {
    const child = spawn(binary, ["serve"], { ...this.options, stdio: ["ignore", "ignore", "pipe"] });
    const exited = once(child, "close");
    let log = "";
    child.stderr.on("data", (text: Buffer) => {
      log = (log + text).slice(-2000);
    });
    while (!(await fetch(`${url}/readyz`, { signal: AbortSignal.timeout(2000) }).catch(() => null))?.ok) {
      if (await Promise.race([exited, sleep(50)])) throw new Error(`Outpass did not start. ${log}`);
    }
    return async () => {
      child.kill();
      await exited;
    };
  }
}
