import fc from "fast-check";
import { expect } from "vitest";
import { type Question, questionOf, questionOfNode, questionOfRaw } from "../../src/server/question.js";
import { anyCase, fuzz, oneOf } from "./support.js";

const PASSED = ["authorization", "cookie", "origin", "x-api-key", "tea", "x-host", "x-content-type"];
const WITHHELD = ["host", "te", "forwarded", "content-length", "x-forwarded-uri", "x-outpass-user", "proxy-a"];

const name = oneOf(...PASSED, ...WITHHELD).chain((it) => fc.oneof(oneOf(it), anyCase(it)));
const headers = fc.uniqueArray(fc.tuple(name, oneOf("", "a, b", ...PASSED)), { selector: ([it]) => it.toLowerCase() });

const linesOf = ([, , ...rest]: Question): string[] =>
  rest.flatMap((it, at) => (at % 2 ? [] : `${it}: ${rest[at + 1]}`)).sort();

fuzz("each reader of headers passes on the same ones, and none that describes another request", headers, (pairs) => {
  const lowered = pairs.map(([it, value]) => [it.toLowerCase(), value] as const);
  const expected = lowered.filter(([it]) => PASSED.includes(it)).map(([it, value]) => `${it}: ${value}`);
  expected.sort();
  expect(linesOf(questionOf("GET", "/", new Headers(pairs)))).toEqual(expected);
  expect(linesOf(questionOfNode("GET", "/", Object.fromEntries(pairs)))).toEqual(expected);
  // It may leave a request to the others, and must where a name is repeated.
  const raw = questionOfRaw("GET", "/", pairs.flat());
  if (raw) expect(linesOf(raw)).toEqual(expected);
  if (expected.length) expect(questionOfRaw("GET", "/", [...pairs, ...lowered].flat())).toBeUndefined();
});
