import type { Outpass, Person } from "../support/index.js";

export const SCOPES = ["records:read:contact", "actions:invoke"];

export interface Installed {
  ada: Person;
  orgId: string;
  /** A new token of Ada's, as the app's backend would get one. */
  issue(plugin: string): Promise<string>;
}

/** Makes Ada's organization, and installs `crm` (HS256) and `charts` (ES256) in it. */
export async function installPlugins(server: Outpass, origin = "https://plugin.example.com"): Promise<Installed> {
  const ada = await server.createUser();
  const { id: orgId } = await server.admin<{ id: string }>("POST", "/v1/orgs", { name: "Acme", user_id: ada.id });
  for (const [id, algorithm] of Object.entries({ crm: "HS256", charts: "ES256" })) {
    await server.admin("POST", "/v1/plugins", { id, name: id, origin, scopes: SCOPES, algorithm });
    await server.admin("PUT", `/v1/orgs/${orgId}/installations/${id}`, { scopes: SCOPES });
  }
  const issue = async (plugin: string): Promise<string> => {
    const request = { org_id: orgId, plugin_id: plugin, user_id: ada.id };
    return (await server.admin<{ token: string }>("POST", "/v1/plugin-tokens", request)).token;
  };
  return { ada, orgId, issue };
}
