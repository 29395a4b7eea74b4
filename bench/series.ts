import { options } from "./options.js";
import { median } from "./results.js";
import { measure, type Run, type Target } from "./wrk.js";

/** One target's runs, a round each. */
export class Series {
  readonly #runs: Run[] = [];

  constructor(
    readonly target: Target,
    readonly connections?: number,
  ) {}

  async run(seconds = options.seconds): Promise<void> {
    this.#runs.push(await measure(this.target, { seconds, connections: this.connections }));
  }

  get rates(): number[] {
    return this.#runs.map((run) => run.rate);
  }

  get p50s(): number[] {
    return this.#runs.map((run) => run.p50);
  }

  get p99s(): number[] {
    return this.#runs.map((run) => run.p99);
  }
}

export const fastestOf = (all: Series[]): Series =>
  all.reduce((best, series) => (median(series.rates) > median(best.rates) ? series : best));

/** Runs the steps once a round, backwards in every other round, so that none gains from its place. */
export async function alternate(steps: (() => Promise<void>)[], rounds = options.rounds): Promise<void> {
  for (let round = 0; round < rounds; round++) {
    console.error(`  round ${round + 1} of ${rounds}`);
    for (const step of round % 2 ? steps.toReversed() : steps) await step();
  }
}

/** In rounds of one second: a shared host changes its speed within seconds, and close neighbours meet the same one. */
export function takeTurns(all: Series[]): Promise<void> {
  const steps = all.map((series) => () => series.run(1));
  return alternate(steps, options.rounds * options.seconds);
}
