import { type MountedPlugin, mountPlugin, pluginTokenSource } from "@outpass/sdk/plugin-host";

/** What the app's page runs to show a plugin. */
export async function showCrm(url: string, orgId: string, src: string): Promise<MountedPlugin> {
  const plugin = await mountPlugin({
    container: document.body,
    src,
    title: "CRM",
    getToken: pluginTokenSource({ url, orgId, pluginId: "crm" }),
  });
  return plugin;
}
