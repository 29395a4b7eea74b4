import { RPCHandler } from "@orpc/server/message-port";
import { startOutpass } from "@outpass/sdk/background";
import { browser } from "wxt/browser";
import { defineBackground } from "wxt/utils/define-background";
import { createRouter } from "../api/router";

declare const OUTPASS_URL: string;

export default defineBackground(() => {
  const outpass = startOutpass({ url: OUTPASS_URL, extension: "wxt-example" });
  const handler = new RPCHandler(createRouter(OUTPASS_URL, outpass));

  browser.runtime.onConnect.addListener((port) => {
    // Content scripts can connect too, and they run inside other people's pages.
    if (port.name === "api" && port.sender?.origin === location.origin) handler.upgrade(port);
  });
});
