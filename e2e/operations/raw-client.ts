import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { type Outpass, until } from "../support/index.js";

/** A connection on which a test writes the bytes of HTTP itself. */
export class RawClient {
  received = "";
  #closedAt: number | undefined;
  readonly #openedAt = performance.now();

  private constructor(readonly socket: Socket) {
    socket.setEncoding("latin1").on("data", (text: string) => {
      this.received += text;
    });
    // A server that refuses a request may reset the connection while it is still being written to.
    socket.on("error", () => {});
    socket.on("close", () => {
      this.#closedAt = performance.now();
    });
  }

  static async to(server: Outpass): Promise<RawClient> {
    const client = new RawClient(connect(server.port, "127.0.0.1"));
    await once(client.socket, "connect");
    return client;
  }

  sendHead(line: string, headers: Record<string, string | number> = {}): void {
    const fields = Object.entries({ Host: "localhost", ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
    this.socket.write(`${line} HTTP/1.1\r\n${fields.join("")}\r\n`);
  }

  /** Of the first answer that is not "100 Continue". */
  async status(): Promise<number> {
    return Number(await until("an answer", () => /HTTP\/1\.1 ([2-5]\d\d)/.exec(this.received)?.[1]));
  }

  /** Waits for the server to close the connection. */
  async secondsOpen(): Promise<number> {
    return ((await until("the server to hang up", () => this.#closedAt)) - this.#openedAt) / 1000;
  }
}
