import { createORPCClient } from "@orpc/client";
import type { ContractRouterClient } from "@orpc/contract";
import { OpenAPILink } from "@orpc/openapi-client/fetch";
import { implement } from "@orpc/server";
import type { OutpassClient } from "@outpass/sdk/background";
import { contract } from "./generated/contract";

export type Api = ContractRouterClient<typeof contract>;

/** What the worker offers the popup. `implement` checks each input and each reply against the contract. */
export function createRouter(url: string, outpass: OutpassClient) {
  const server: Api = createORPCClient(new OpenAPILink(contract, { url, fetch: (request) => outpass.fetch(request) }));
  const worker = implement(contract);
  return worker.router({
    me: worker.me.handler(() => server.me()),
    endSession: worker.endSession.handler(({ input }) => server.endSession(input)),
  });
}
