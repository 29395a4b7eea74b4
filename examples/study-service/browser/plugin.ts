// A third party's page. It has no cookies, only the plugin token that its host hands it.
import { connectToHost } from "@outpass/sdk/plugin";
import { read, reportList } from "./shared.js";

const main = document.querySelector("main");
try {
  const host = await connectToHost({ hostOrigin: URLS.app });
  main?.replaceChildren(reportList(await read(await host.fetch(`${URLS.app}/api/reports`))));
} catch (error) {
  main?.replaceChildren(String(error));
}
