import fc from "fast-check";
import { expect, test } from "vitest";

/** Set by `scripts/fuzz`. The properties of one file share it. */
const SECONDS = Number(process.env.OUTPASS_FUZZ_SECONDS ?? 0);
let properties = 0;

/** Checks the same `numRuns` cases each time, or new ones for as long as `scripts/fuzz` asks. */
export function fuzz<Case>(name: string, cases: fc.Arbitrary<Case>, check: (it: Case) => unknown, numRuns = 500): void {
  properties++;
  const property = fc.asyncProperty(cases, async (it) => void (await check(it)));
  test(name, async () => {
    if (!SECONDS) return fc.assert(property, { numRuns, seed: 1 });
    const deadline = performance.now() + (SECONDS * 1000) / properties;
    let count = 0;
    for (; performance.now() < deadline; count += numRuns) await fc.assert(property, { numRuns });
    console.log(`${count} cases: ${name}`);
  });
}

/** Counts processor time, so that a busy machine fails no test. */
export function promptly<Result>(work: () => Result): Result {
  const before = process.cpuUsage();
  const result = work();
  expect(process.cpuUsage(before).user / 1e6, "seconds spent").toBeLessThan(1);
  return result;
}

export const oneOf = fc.constantFrom;

/** Text made of the pieces that mean something to a parser. */
export const textOf = (...pieces: string[]): fc.Arbitrary<string> => fc.string({ unit: oneOf(...pieces) });

export const joined = (...parts: fc.Arbitrary<string>[]): fc.Arbitrary<string> =>
  fc.tuple(...parts).map((texts) => texts.join(""));

export const anyCase = (text: string): fc.Arbitrary<string> => fc.mixedCase(fc.constant(text));

/** A few pieces, repeated to about `length` characters. Choose one at which quadratic work takes seconds. */
export const floodOf = (length: number, ...pieces: string[]): fc.Arbitrary<string> =>
  fc
    .string({ unit: oneOf(...pieces), minLength: 1, maxLength: 2 })
    .map((unit) => unit.repeat(Math.floor(length / unit.length)));

export const cuts = fc.array(fc.nat(), { maxLength: 8 });

export function cut(bytes: Uint8Array, places: number[]): Uint8Array<ArrayBuffer>[] {
  const starts = [0, ...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b)];
  return starts.map((start, index) => new Uint8Array(bytes.subarray(start, starts[index + 1])));
}

/** Puts one of `pieces`, or any byte, in the place of a few bytes, up to three times. */
export function damaged(sound: fc.Arbitrary<Buffer>, ...pieces: string[]): fc.Arbitrary<Buffer> {
  const added = fc.oneof(
    oneOf(...pieces).map((piece) => Buffer.from(piece)),
    fc.uint8Array({ maxLength: 1 }),
  );
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), fc.nat(3), added), { minLength: 1, maxLength: 3 });
  return fc.tuple(sound, edits).map(([original, chosen]) =>
    chosen.reduce((bytes, [place, removed, piece]) => {
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), piece, bytes.subarray(at + removed)]);
    }, original),
  );
}
