// Takes questions to Outpass. Those of one turn of the event loop share a call, where that is known to work.
import { isNumber, isObject } from "../common/replies.js";
import { exchange, notOutpass, timedOut } from "./connection.js";
import type { HttpReply } from "./http-reply.js";
import { canShareSockets, Link } from "./link.js";
import type { Answer, Question } from "./question.js";

/** Sent with a check, it comes back from a server that takes batches. */
const OFFER = "X-Outpass-Batch";
/** Outpass takes more. But this many go at once, so that it decides them while the next requests are being read. */
const FULL_BATCH = 16;
/** Outpass takes 64 KiB, brackets and commas included. */
const MAX_BATCH_BYTES = 63 * 1024;
const MAX_CHECK_BYTES = 24 * 1024;
const ASK_ALONE = 202;
const TRIAL_EVERY_MS = 10_000;
/** An app may make up URLs, such as one for each plugin. */
const MAX_SHARED_CHECKERS = 256;

// Taken now, to tell when the app replaces one, as its tests may.
const { fetch: ownFetch, setImmediate: atEndOfTurn } = globalThis;

interface Waiting {
  question: Question;
  json: string;
  resolve(answer: Answer | Promise<Answer>): void;
  reject(error: unknown): void;
}

const DISPATCHER = Symbol.for("undici.globalDispatcher.1");
let lastSeen: { dispatcher: unknown; isOwn: boolean } | undefined;

/** A replacement, a proxy or a mock that the app has set for `fetch` would be bypassed by a socket of ours. */
function hasOwnFetch(): boolean {
  const dispatcher: unknown = Reflect.get(globalThis, DISPATCHER);
  if (!lastSeen || lastSeen.dispatcher !== dispatcher)
    lastSeen = { dispatcher, isOwn: isObject(dispatcher) && /Proxy|Mock/.test(dispatcher.constructor.name) };
  return lastSeen.isOwn || globalThis.fetch !== ownFetch;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const isAnswer = (value: unknown): value is Answer => isObject(value) && isNumber(value.status);

function answersIn({ status, body }: HttpReply, count: number): Answer[] | undefined {
  const value = status === 200 ? parsed(body) : undefined;
  const answers = isObject(value) ? value.answers : undefined;
  return Array.isArray(answers) && answers.length === count && answers.every(isAnswer) ? answers : undefined;
}

export class Checker {
  readonly #url: string;
  readonly #timeoutMs: number;
  readonly #link: Link | undefined;
  /** No credential goes by the link until an empty batch has come back by it. */
  #isProved = false;
  #nextTrial = 0;
  #waiting: Waiting[] = [];
  #waitingBytes = 0;

  constructor(base: string, query: string, timeoutMs: number, mayBatch: boolean) {
    this.#url = `${base}/v1/verify${query}`;
    this.#timeoutMs = timeoutMs;
    this.#link = mayBatch && canShareSockets() ? new Link(`${base}/v1/verify/batch${query}`) : undefined;
  }

  ask(question: Question): Promise<Answer> {
    if (!this.#isProved || hasOwnFetch()) return this.#fetch(question, this.#timeoutMs);
    const json = JSON.stringify(question);
    const bytes = Buffer.byteLength(json);
    if (bytes > MAX_CHECK_BYTES) return this.#fetch(question, this.#timeoutMs);
    if (this.#waitingBytes + bytes > MAX_BATCH_BYTES) this.#flush();
    if (this.#waiting.length === 0) atEndOfTurn(this.#flush);
    this.#waitingBytes += bytes;
    // A promise and not a callback, so that each request goes on in its own AsyncLocalStorage context.
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ question, json, resolve, reject }) === FULL_BATCH) this.#flush();
    });
  }

  readonly #late = (): Error => timedOut(this.#timeoutMs);

  readonly #flush = (): void => {
    const batch = this.#waiting;
    this.#waiting = [];
    this.#waitingBytes = 0;
    if (batch.length > 0) this.#send(batch, this.#timeoutMs);
  };

  #send(batch: Waiting[], waitMs: number, wasHandedBack = false): void {
    const sentAt = performance.now();
    const json = `{"checks":[${batch.map((check) => check.json).join()}]}`;
    this.#link?.post(json, waitMs, this.#late, (reply) => {
      if (!(reply instanceof Error)) this.#hand(batch, reply, Math.max(1, waitMs - (performance.now() - sentAt)));
      // The link has just carried a batch, so the fault is this check's own.
      else if (wasHandedBack) batch[0]?.reject(reply);
      else this.#fail(batch, reply);
    });
  }

  /** A proxy may have begun to drop batches alone. If not, the next check starts a trial. */
  #fail(batch: Waiting[], error: Error): void {
    this.#isProved = false;
    this.#nextTrial = 0;
    for (const check of batch) check.reject(error);
  }

  #hand(batch: Waiting[], reply: HttpReply, leftMs: number): void {
    const answers = answersIn(reply, batch.length);
    if (!answers) this.#isProved = false;
    // Such as from a server of the first release, or a firewall that dislikes one of the checks. None was counted.
    const wasTurnedAway = reply.status >= 300 && reply.status < 500;
    batch.forEach((check, index) => {
      const answer = answers?.[index];
      if (wasTurnedAway) check.resolve(this.#fetch(check.question, leftMs));
      else if (!answer) check.reject(notOutpass(this.#url, reply.status));
      else if (answer.status === ASK_ALONE && batch.length > 1) this.#send([check], leftMs, true);
      else check.resolve(answer);
    });
  }

  async #fetch([method, target, ...pairs]: Question, waitMs: number): Promise<Answer> {
    const headers = new Headers({ "X-Forwarded-Method": method, "X-Forwarded-Uri": target });
    for (let at = 0; at < pairs.length; at += 2) headers.append(pairs[at] as string, pairs[at + 1] as string);
    if (this.#link) headers.set(OFFER, "1");
    return exchange(this.#url, { headers }, waitMs, async (response) => {
      const body = parsed(await response.text());
      if (response.headers.has(OFFER)) this.#tryLink();
      // The header too, so that some other server's `null` is not taken for a yes.
      const isForeign = body === null && response.headers.get("X-Outpass-Kind") !== "-";
      if (isForeign) throw notOutpass(this.#url, response.status);
      return { status: response.status, headers: Object.fromEntries(response.headers), body };
    });
  }

  /** In the background: a proxy may pass `/v1/verify` alone, and `fetch` may have a way there that a socket lacks. */
  #tryLink(): void {
    if (this.#isProved || performance.now() < this.#nextTrial) return;
    this.#nextTrial = performance.now() + TRIAL_EVERY_MS;
    if (hasOwnFetch()) return;
    this.#link?.post('{"checks":[]}', this.#timeoutMs, this.#late, (reply) => {
      this.#isProved = !(reply instanceof Error) && answersIn(reply, 0) !== undefined;
    });
  }
}

const shared = new Map<string, Checker>();

/** The same one for the same settings, so that separate calls of `authenticate` share batches too. */
export function checkerFor(base: string, query: string, timeoutMs: number, mayBatch: boolean): Checker {
  if (!mayBatch) return new Checker(base, query, timeoutMs, false);
  const key = `${timeoutMs} ${base}${query}`;
  const known = shared.get(key);
  if (known) return known;
  const checker = new Checker(base, query, timeoutMs, shared.size < MAX_SHARED_CHECKERS);
  if (shared.size < MAX_SHARED_CHECKERS) shared.set(key, checker);
  return checker;
}
