import fc from "fast-check";
import { expect } from "vitest";
import { TokenFilter } from "../../src/background/token-filter.js";
import { lifetimeOf } from "../../src/plugin/protocol.js";
import { cut, cuts, fuzz, oneOf, textOf } from "./support.js";

// Of two letters, so that tokens overlap themselves and each other.
const token = fc.string({ unit: oneOf("o", "p"), minLength: 6, maxLength: 9 });
const replies = fc.array(token, { minLength: 1, maxLength: 2 }).chain((tokens) => {
  const nearMisses = tokens.flatMap((it) => [it.slice(0, -1), it.slice(0, 5), it.slice(5)]);
  return fc.record({ tokens: oneOf(tokens), text: textOf("o", "p", "é", " ", ...nearMisses), places: cuts });
});

fuzz(
  "a reply passes whole if it holds no token, and otherwise stops within the token's first four bytes",
  replies,
  ({ tokens, text, places }) => {
    const bytes = Buffer.from(text);
    const filter = new TokenFilter(() => tokens);
    const passed: number[] = [];
    const passAll = (): void => {
      for (const chunk of cut(bytes, places)) passed.push(...filter.pass(chunk));
      passed.push(...filter.rest());
    };
    const starts = tokens.map((it) => bytes.indexOf(it)).filter((start) => start >= 0);
    if (starts.length) {
      expect(passAll).toThrow(expect.objectContaining({ code: "not_allowed" }));
      expect(passed.length).toBeLessThanOrEqual(Math.min(...starts) + 4);
    } else {
      passAll();
      expect(passed).toEqual([...bytes]);
    }
  },
  2000,
);

const time = fc.oneof(fc.nat(), oneOf(undefined, null, "1"));

fuzz(
  "a JWT's lifetime is read whatever else it claims, and is 0 without both times",
  fc.record({ sub: fc.string({ unit: "binary" }), iat: time, exp: time }),
  (claims) => {
    const { iat, exp } = claims;
    const payload = Buffer.from(JSON.stringify(claims)).toString("base64url");
    expect(lifetimeOf(`e30.${payload}.c2ln`)).toBe(typeof iat === "number" && typeof exp === "number" ? exp - iat : 0);
    expect(lifetimeOf(`e30.${payload.slice(0, -2)}.c2ln`)).toBe(0);
  },
);
