// From starting the process to its first 200 on /readyz, and its memory once it has come to rest. All settings are
// the defaults.
import { get } from "node:http";
import { type Outpass, sleep } from "../../e2e/support/index.js";
import { memoryOf } from "../machine.js";
import { options } from "../options.js";
import { medianOf, type Results, type Row } from "../results.js";
import { DATABASES, type Database, DEFAULTS, type Stage } from "../stage.js";

/** By then each of the server's background chores has had a turn. */
const AT_REST_MILLIS = 6000;

function isReady(node: Outpass): Promise<boolean> {
  return new Promise((resolve) => {
    const request = get(`${node.address}/readyz`, { agent: false }, (answer) =>
      resolve(answer.resume().statusCode === 200),
    );
    request.on("error", () => resolve(false));
  });
}

async function millisToReady(node: Outpass): Promise<number> {
  const began = performance.now();
  // The harness waits for readiness too, but looks too seldom to time it.
  const watch = async (): Promise<number> => {
    while (!(await isReady(node)) && performance.now() - began < 30_000) await sleep(1);
    return performance.now() - began;
  };
  return (await Promise.all([node.start(DEFAULTS), watch()]))[1];
}

async function startOn(stage: Stage, database: Database): Promise<Row[]> {
  const [first, later, idle]: [number[], number[], number[]] = [[], [], []];
  for (let round = 1; round <= options.rounds; round++) {
    const node = await stage.stoppedNode(await stage.install(database));
    first.push(await millisToReady(node));
    await node.kill("SIGTERM");
    later.push(await millisToReady(node));
    if (round === options.rounds) {
      await sleep(AT_REST_MILLIS);
      idle.push(memoryOf(node.pid).now);
    }
    await node.kill();
  }
  return [
    { measure: `start to ready, ${database}`, ...medianOf(later, "ms"), atMost: 100 },
    {
      measure: `start to ready, empty ${database}`,
      ...medianOf(first, "ms"),
      note: "makes tables and keys",
    },
    { measure: `idle memory, ${database}`, ...medianOf(idle, "MB"), atMost: 22 },
  ];
}

export async function start(stage: Stage): Promise<Results> {
  const rows: Row[] = [];
  for (const database of DATABASES) rows.push(...(await startOn(stage, database)));
  return { rows, rates: [] };
}
