CREATE TABLE plugins (
  id text PRIMARY KEY,
  name text NOT NULL,
  origin text NOT NULL,
  scopes text NOT NULL,
  algorithm text NOT NULL CHECK (algorithm IN ('HS256', 'ES256')),
  created_at timestamptz NOT NULL
);

CREATE TABLE installations (
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  plugin_id text NOT NULL REFERENCES plugins ON DELETE CASCADE,
  scopes text NOT NULL,
  created_at timestamptz NOT NULL,
  PRIMARY KEY (org_id, plugin_id)
);
CREATE INDEX installations_plugin ON installations (plugin_id);

-- Plugin tokens up to `ended_at` are refused. An empty id stands for any. No foreign keys: it outlives what ended.
CREATE TABLE plugin_cutoffs (
  org_id text NOT NULL,
  plugin_id text NOT NULL,
  user_id text NOT NULL,
  ended_at timestamptz NOT NULL,
  PRIMARY KEY (org_id, plugin_id, user_id)
);

-- An event that `holder` is forwarding, or with no holder one that the app accepted. Either ends at `expires_at`.
CREATE TABLE webhook_events (
  id text PRIMARY KEY,
  holder text,
  expires_at timestamptz NOT NULL
);
CREATE INDEX webhook_events_expiry ON webhook_events (expires_at);

CREATE TABLE webhook_deliveries (
  id text PRIMARY KEY,
  source text NOT NULL,
  outcome text NOT NULL,
  webhook_id text,
  event_id text,
  app_status bigint,
  detail text,
  created_at timestamptz NOT NULL
);
CREATE INDEX webhook_deliveries_kind ON webhook_deliveries (source, outcome, id);

CREATE TABLE vault_secrets (
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  name text NOT NULL,
  sealed bytea NOT NULL,
  master_key_id text NOT NULL,
  updated_at timestamptz NOT NULL,
  PRIMARY KEY (user_id, name)
);
CREATE INDEX vault_secrets_master_key ON vault_secrets (master_key_id);

CALL guard('plugins', 'coalesce(:user, :org) IS NOT NULL', 'false');
CALL guard('installations', 'org_id = :org OR org_id IN (SELECT org_id FROM memberships WHERE user_id = :user)',
  'org_id = :org');
CALL guard('plugin_cutoffs', 'org_id = :org');
CALL guard('webhook_events');
CALL guard('webhook_deliveries');
CALL guard('vault_secrets', 'user_id = :user');
