import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus, release, totalmem } from "node:os";

function statusField(pid: number, name: string): string {
  const value = new RegExp(`^${name}:\\s*(\\S+)`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  if (!value) throw new Error(`Process ${pid} reports no ${name}`);
  return value;
}

function allowedCores(): number[] {
  const ranges = statusField(process.pid, "Cpus_allowed_list").split(",");
  return ranges.flatMap((range) => {
    const [first = 0, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });
}

const allowed = allowedCores();
if (allowed.length < 2) throw new Error("The benchmark needs two cores");

/** Lists as taskset takes them. Where there are more than two cores, `taskset -c 2,5 bench/run` chooses. */
export const cores = { server: `${allowed[0]}`, load: `${allowed[1]}`, both: `${allowed[0]},${allowed[1]}` };

/** Moves this process, and so everything that it starts from now on. */
export function runOn(list: string): void {
  execFileSync("taskset", ["--cpu-list", "--pid", list, String(process.pid)]);
}

/** A server sizes its thread pools as it starts, so pinning it afterwards would be too late. */
export async function startedOn<T>(list: string, start: () => Promise<T>): Promise<T> {
  runOn(list);
  try {
    return await start();
  } finally {
    runOn(cores.both);
  }
}

/** Resident memory in megabytes of 1,000,000 bytes: now, and at its highest since the process began. */
export function memoryOf(pid: number): { now: number; peak: number } {
  const megabytes = (name: string): number => (Number(statusField(pid, name)) * 1024) / 1e6;
  return { now: megabytes("VmRSS"), peak: megabytes("VmHWM") };
}

/** Since boot, in ticks: the time that the cores worked, and the time that they waited for the host to run them. */
export function coreTime(): { worked: number; stolen: number } {
  const ticks = readFileSync("/proc/stat", "utf8").split(/\s+/, 9).slice(1).map(Number);
  const [user = 0, nice = 0, system = 0, , , interrupts = 0, softInterrupts = 0, stolen = 0] = ticks;
  return { worked: user + nice + system + interrupts + softInterrupts, stolen };
}

export const machine = {
  processor: cpus()[0]?.model,
  cores: allowed.length,
  memoryGigabytes: Math.round(totalmem() / 1e9),
  kernel: release(),
  node: process.version,
};
