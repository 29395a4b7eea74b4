export type ErrorCode = string;
export interface Principal {
  kind: string;
  credential_id: string;
  user_id: string | null;
  email: string | null;
  email_verified: boolean;
  name: string | null;
  org_id: string | null;
  org_role: string | null;
  scopes: string[];
  task_id: string | null;
  plugin_id: string | null;
  claims: Record<string, unknown>;
  expires_at: string | null;
}
export interface Renewal {
  token: string;
  expires_in: number;
  renewable_for: number;
}
export interface IssuedExtensionSession extends Renewal {
  id: string;
  key_bound: boolean;
  chrome_ids: string[];
}
export interface NewPersonalToken {
  name?: string;
  org_id?: string;
  expires_at?: string;
}
export interface PersonalToken {
  id: string;
  name: string | null;
  created_at: string;
}
export interface IssuedPersonalToken extends PersonalToken {
  token: string;
}
