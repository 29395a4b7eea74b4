import { createORPCClient } from "@orpc/client";
import { RPCLink } from "@orpc/client/message-port";
import { browser } from "wxt/browser";
import type { Api } from "./router";

/** The API, for the extension's pages. Each call has its own port, since a port closes when the worker stops. */
export const api: Api = createORPCClient({
  async call(path, input, options) {
    const port = browser.runtime.connect({ name: "api" });
    try {
      return await new RPCLink({ port }).call(path, input, options);
    } finally {
      port.disconnect();
    }
  },
});
