CREATE TABLE plugins (
  id TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  origin TEXT NOT NULL,
  scopes TEXT NOT NULL,
  algorithm TEXT NOT NULL CHECK (algorithm IN ('HS256', 'ES256')),
  created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE installations (
  org_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  plugin_id TEXT NOT NULL REFERENCES plugins ON DELETE CASCADE,
  scopes TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  PRIMARY KEY (org_id, plugin_id)
) STRICT;
CREATE INDEX installations_plugin ON installations (plugin_id);

-- Plugin tokens up to `ended_at` are refused. An empty id stands for any. No foreign keys: it outlives what ended.
CREATE TABLE plugin_cutoffs (
  org_id TEXT NOT NULL,
  plugin_id TEXT NOT NULL,
  user_id TEXT NOT NULL,
  ended_at INTEGER NOT NULL,
  PRIMARY KEY (org_id, plugin_id, user_id)
) STRICT;

-- An event that `holder` is forwarding, or with no holder one that the app accepted. Either ends at `expires_at`.
CREATE TABLE webhook_events (
  id TEXT PRIMARY KEY,
  holder TEXT,
  expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX webhook_events_expiry ON webhook_events (expires_at);

CREATE TABLE webhook_deliveries (
  id TEXT PRIMARY KEY,
  source TEXT NOT NULL,
  outcome TEXT NOT NULL,
  webhook_id TEXT,
  event_id TEXT,
  app_status INTEGER,
  detail TEXT,
  created_at INTEGER NOT NULL
) STRICT;
CREATE INDEX webhook_deliveries_kind ON webhook_deliveries (source, outcome, id);

CREATE TABLE vault_secrets (
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  name TEXT NOT NULL,
  sealed BLOB NOT NULL,
  master_key_id TEXT NOT NULL,
  updated_at INTEGER NOT NULL,
  PRIMARY KEY (user_id, name)
) STRICT;
CREATE INDEX vault_secrets_master_key ON vault_secrets (master_key_id);
