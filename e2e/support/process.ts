import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export { sleep };

export const repository = fileURLToPath(new URL("../..", import.meta.url));

/** How often to repeat something: `soak` times under OUTPASS_SOAK=1, otherwise `quick`. */
export const rounds = (quick: number, soak: number): number => (process.env.OUTPASS_SOAK === "1" ? soak : quick);

export const makeDirectory = (): string => mkdtempSync(join(tmpdir(), "outpass-e2e-"));
export const removeDirectory = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 10 });

/** Polls until `look` gives something truthy, and returns that. A `look` that throws is tried again. */
export async function until<T>(what: string, look: () => T | Promise<T>, timeoutMs = 30_000): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeoutMs;
  let cause: unknown;
  do {
    try {
      const found = await look();
      if (found) return found;
    } catch (error) {
      cause = error;
    }
    await sleep(25);
  } while (Date.now() < deadline);
  throw new Error(`Gave up waiting for ${what}`, { cause });
}

export const isRunning = (child: ChildProcess): boolean => child.exitCode === null && child.signalCode === null;

export async function endProcess(child: ChildProcess, signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
  if (!isRunning(child)) return;
  child.kill(signal);
  await once(child, "exit");
}
