import { startBridge } from "@outpass/sdk/bridge";
import { defineContentScript } from "wxt/utils/define-content-script";

export default defineContentScript({
  include: ["firefox"],
  // wxt.config.ts fills this in with Outpass's host.
  matches: [],
  runAt: "document_start",
  main: startBridge,
});
