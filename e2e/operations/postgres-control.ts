import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Postgres, query } from "../support/index.js";

/** Stops a private cluster without warning, and starts it again with its data and on its port. */
export async function controlOf(postgres: Postgres): Promise<Record<"crash" | "start", () => Promise<void>>> {
  const [settings] = await query(postgres.superuserUrl(), "show data_directory");
  const data = String(settings?.data_directory);
  const [program = ""] = readFileSync(join(data, "postmaster.opts"), "utf8").split(' "');
  const { uid, gid } = statSync(data);
  const control = async (...args: string[]): Promise<void> => {
    const child = spawn(join(dirname(program), "pg_ctl"), [...args, "-D", data], {
      uid,
      gid,
      cwd: data,
      stdio: "ignore",
    });
    const [code] = await once(child, "exit");
    if (code !== 0) throw new Error(`pg_ctl ${args[0]} exited with ${code}`);
  };
  // Unlike `start`, `restart` takes the options of the last run.
  return { crash: () => control("stop", "-m", "immediate"), start: () => control("restart", "-l", join(data, "log")) };
}
