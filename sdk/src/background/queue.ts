type Queue = <T>(job: () => Promise<T>) => Promise<T>;

/** Runs jobs one after another. Every job must have a timeout of its own, or it would hold up the rest for good. */
export function createQueue(): Queue {
  let last: Promise<unknown> = Promise.resolve();
  return (job) => {
    const result = last.then(job);
    last = result.catch(() => {});
    return result;
  };
}
