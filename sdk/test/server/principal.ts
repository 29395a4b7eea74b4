import type { Principal } from "@outpass/sdk/server";

export const principal = (fields: Partial<Principal> = {}): Principal => ({
  kind: "personal_token",
  credential_id: "c1",
  user_id: "ada",
  email: null,
  email_verified: false,
  name: null,
  org_id: null,
  org_role: null,
  scopes: [],
  task_id: null,
  plugin_id: null,
  claims: {},
  expires_at: null,
  ...fields,
});
