import fc from "fast-check";
import { expect, test } from "vitest";
import { type Effect, effectOf } from "../../src/server/postgres/statements.js";
import { anyCase, floodOf, fuzz, joined, oneOf, promptly, textOf } from "./support.js";

const MARKS = ["'", '"', "\\", "$", "$$", "$a$", "--", "/*", "*/", "e'", ";", "\n", " ", "é"];
const bait = textOf(...MARKS, "; commit ", "; set role x ", "; call f() ");

const lineComment = bait.chain((text) => oneOf("\n", "\r").map((end) => `--${text.replaceAll("\n", "")}${end}`));
const commentText = bait.map((text) => text.replace(/[*/]/g, "$& "));
const comment = fc
  .array(fc.tuple(commentText, commentText), { minLength: 1, maxLength: 3 })
  .map((levels) => levels.reduce((inner, [before, after]) => `/*${before}${inner}${after}*/`, ""));
const gap = fc.oneof(oneOf(" ", "\t", "\r\n", "\f"), lineComment, comment);

/** PostgreSQL joins strings that have a line break between them, and reads all as it does the first. */
const continued = (part: fc.Arbitrary<string>) =>
  fc
    .tuple(fc.array(part, { minLength: 1, maxLength: 3 }), fc.oneof(oneOf("\n", " \r\n\t"), lineComment))
    .map(([parts, between]) => parts.map((text) => `'${text}'`).join(between));
const escaped = fc
  .tuple(bait, oneOf("''", "\\'"))
  .map(([text, quote]) => text.replaceAll("\\", "\\\\").replaceAll("'", quote));
const dollarQuoted = fc
  .tuple(oneOf("$$", "$a$", "$A$", "$_1$", "$é$", "$\u2028$", "$😀$"), bait)
  .filter(([tag, text]) => (text + tag).indexOf(tag) === text.length)
  .map(([tag, text]) => tag + text + tag);
const value = fc.oneof(
  continued(bait.map((text) => text.replaceAll("'", "''"))),
  joined(anyCase("e"), continued(escaped)),
  dollarQuoted,
  bait.map((text) => `1 as "x${text.replaceAll('"', '""')}"`),
  oneOf("$1", "1 as a$$", "1 as é$a$", "name'\\'", "1 as commit", "2-1", "2/1"),
);

/** The gravest first. A `?` stands for any value. */
const STATEMENTS: Record<Effect, string[]> = {
  ends_transaction: ["commit", "end", "abort", "begin", "start transaction", "rollback", "rollback work", "close all"],
  changes_identity: ["set role x", 'set local "role" = x', "reset all", "set request . jwt . claims = x"],
  unknown: ["set search_path = x", "call f( ? )", "select set_config ( ? )", "execute p"],
  none: ["select ?", "select ? , ?", "rollback to s", "rollback work to s", "savepoint s", "update t set role = ?"],
};

const spelled = (words: string) =>
  joined(...words.split(" ").flatMap((word) => [gap, word === "?" ? value : anyCase(word)]), fc.oneof(oneOf(""), gap));
const statement = fc.oneof(
  ...Object.entries(STATEMENTS).map(([effect, texts]) => ({
    weight: effect === "none" ? 6 : 1,
    arbitrary: fc.record({ effect: oneOf(effect), text: fc.oneof(...texts.map(spelled)) }),
  })),
);

fuzz(
  "a statement counts exactly when it is outside strings, names and comments",
  fc.array(statement, { minLength: 1, maxLength: 4 }),
  (statements) => {
    const gravest = Object.keys(STATEMENTS).find((effect) => statements.some((it) => it.effect === effect));
    expect(effectOf(statements.map(({ text }) => text).join(";"))).toBe(gravest);
  },
  1000,
);

fuzz(
  "no text, however long or unfinished, hides the statement before it or holds the process up",
  joined(oneOf("", "e'", "e''", "/*"), fc.oneof(fc.string({ unit: "binary" }), floodOf(200_000, ...MARKS))),
  (text) => expect(promptly(() => effectOf(`commit;${text}`))).toBe("ends_transaction"),
  40,
);

test.each([
  ["an escape string that goes on in the next line", "select e'a'\n'\\''; commit; --'"],
  ["a dollar quote with a line separator in its tag", "select $\u2028$'$\u2028$; commit; --'"],
])("%s hides no statement", (_name, sql) => {
  expect(effectOf(sql)).toBe("ends_transaction");
});
