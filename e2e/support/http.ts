import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";

export interface Site {
  /** `http://localhost:PORT` */
  url: string;
  port: number;
  stop(): Promise<void>;
}

/** Serves `handler` on loopback. */
export async function serve(handler: RequestListener, port = 0): Promise<Site> {
  const server = createServer(handler).listen(port, "127.0.0.1");
  await once(server, "listening");
  const bound = (server.address() as AddressInfo).port;
  return {
    url: `http://localhost:${bound}`,
    port: bound,
    async stop() {
      server.close();
      server.closeAllConnections();
      await once(server, "close");
    },
  };
}

export async function freePort(): Promise<number> {
  const site = await serve(() => {});
  await site.stop();
  return site.port;
}
