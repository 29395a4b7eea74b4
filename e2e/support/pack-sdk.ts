// Runs once, before any test. Packing rebuilds sdk/dist, which must not happen while another file's tests read it.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type {} from "vitest";
import type { TestProject } from "vitest/node";
import { makeDirectory, removeDirectory, repository } from "./process.js";

declare module "vitest" {
  interface ProvidedContext {
    /** The path of the SDK as `npm pack` makes it. */
    sdkTarball: string;
  }
}

export default function packSdk(project: TestProject): () => void {
  const cwd = makeDirectory();
  const name = execFileSync("npm", ["pack", "--silent", join(repository, "sdk")], { cwd, encoding: "utf8" });
  project.provide("sdkTarball", join(cwd, name.trim()));
  return () => removeDirectory(cwd);
}
