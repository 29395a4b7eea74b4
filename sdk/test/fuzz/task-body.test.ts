import fc from "fast-check";
import { expect } from "vitest";
import { checkTaskBody } from "../../src/server/task-body.js";
import { anyCase, cut, cuts, damaged, fuzz, joined, oneOf, textOf } from "./support.js";

const TASK = "7";
const space = textOf(" ", "\n", "\t", "\r");
const field = oneOf('"session_id"', '"session\\u005fid"');
const naming = (...ids: string[]) => joined(oneOf('{"é":"😀",'), field, space, oneOf(":"), oneOf(...ids), oneOf("}"));

const { json } = fc.letrec<{ json: { text: string; isForeign: boolean } }>((again) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.record({ text: naming('"7"', "7", '"\\u0037"'), isForeign: oneOf(false) }),
    fc.record({ text: naming('"8"', '"07"', "7.5", '["7"]', "null", "{}"), isForeign: oneOf(true) }),
    again("json").map(({ text }) => ({ text: `{"inner":${text}}`, isForeign: false })),
    fc.array(again("json"), { maxLength: 3 }).map((items) => ({
      text: `[${items.map(({ text }) => text)}]`,
      isForeign: items.some(({ isForeign }) => isForeign),
    })),
  ),
}));
const bodies = fc
  .tuple(oneOf("", "\ufeff"), space, json)
  .map(([mark, before, { text, isForeign }]) => ({ bytes: Buffer.from(mark + before + text), isForeign }));
const types = oneOf("application/json", "application/json; charset=UTF-8", "text/plain", "audio/webm");

async function statusOf(type: string, chunks: Uint8Array[], maxTaskBodyBytes = 65536): Promise<number> {
  const headers = new Headers({ "Content-Type": type });
  return (await checkTaskBody(TASK, headers, async () => ({ chunks }), { maxTaskBodyBytes }))?.status ?? 200;
}

fuzz(
  "JSON is refused exactly when it names another task or is too long, however it is cut and labelled",
  fc.tuple(bodies, types, cuts, fc.nat(200)),
  async ([{ bytes, isForeign }, type, places, limit]) => {
    const ifRead = isForeign ? 403 : 200;
    expect(await statusOf(type, cut(bytes, places), limit)).toBe(bytes.length > limit ? 413 : ifRead);
  },
);

const damagedBodies = damaged(
  bodies.map(({ bytes }) => bytes),
  ...'{}[]",:\\ 78\ufeff',
);

fuzz(
  "a handler finds no other task in a damaged body that passed",
  fc.tuple(damagedBodies, types),
  async ([bytes, type]) => {
    const status = await statusOf(type, [bytes]);
    expect([200, 400, 403]).toContain(status);
    if (status !== 200) return;
    const parsed = await new Response(new Uint8Array(bytes)).json().catch(() => null);
    for (const item of [parsed].flat(20)) expect([undefined, TASK, 7]).toContain(item?.session_id);
  },
  1500,
);

const charset = fc.record({
  name: anyCase("charset"),
  value: oneOf("utf-8", "UTF8", '"utf-8"', "utf-16", "utf-7", "utf-8x", '"utf-16le"', ""),
});

fuzz(
  "a body passes only if each charset in its type is UTF-8",
  fc.array(charset, { maxLength: 3 }),
  async (charsets) => {
    const type = ["application/json", ...charsets.map(({ name, value }) => `${name}=${value}`)].join("; ");
    const isUtf8 = charsets.every(({ value }) => ["utf-8", "UTF8", '"utf-8"'].includes(value));
    expect(await statusOf(type, [Buffer.from("{}")])).toBe(isUtf8 ? 200 : 400);
  },
);
