CREATE TABLE settings (
  name TEXT PRIMARY KEY,
  value TEXT NOT NULL
) STRICT;

CREATE TABLE change_counter (
  position INTEGER NOT NULL
) STRICT;
INSERT INTO change_counter (position) VALUES (0);

CREATE TABLE changes (
  position INTEGER PRIMARY KEY,
  subjects TEXT NOT NULL
) STRICT;
INSERT INTO changes (position, subjects) VALUES (0, '[]');

CREATE TABLE keys (
  id TEXT PRIMARY KEY,
  purpose TEXT NOT NULL,
  public_jwk TEXT,
  sealed BLOB NOT NULL,
  created_at INTEGER NOT NULL,
  retires_at INTEGER
) STRICT;
CREATE UNIQUE INDEX keys_current ON keys (purpose) WHERE retires_at IS NULL;

CREATE TABLE users (
  id TEXT PRIMARY KEY,
  issuer TEXT,
  email TEXT,
  email_verified INTEGER NOT NULL DEFAULT 0 CHECK (email_verified IN (0, 1)),
  name TEXT,
  password_hash TEXT,
  claims TEXT NOT NULL DEFAULT '{}',
  operator INTEGER NOT NULL DEFAULT 0 CHECK (operator IN (0, 1)),
  disabled INTEGER NOT NULL DEFAULT 0 CHECK (disabled IN (0, 1)),
  -- When the issuer made the JWT that the email and name came from.
  profile_at INTEGER,
  created_at INTEGER NOT NULL
) STRICT;
-- An issuer's email claim names no account here, so it need not be unique.
CREATE UNIQUE INDEX users_local_email ON users (email) WHERE issuer IS NULL;
CREATE INDEX users_operators ON users (id) WHERE operator;

-- JWTs that we did not issue, or keep no row for, are refused if they are older than this. It outlives the user.
CREATE TABLE user_signouts (
  user_id TEXT PRIMARY KEY,
  signed_out_at INTEGER NOT NULL
) STRICT;

CREATE TABLE organizations (
  id TEXT PRIMARY KEY,
  issuer TEXT,
  name TEXT NOT NULL,
  created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE memberships (
  org_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  role TEXT NOT NULL CHECK (role IN ('member', 'admin', 'owner')),
  created_at INTEGER NOT NULL,
  PRIMARY KEY (org_id, user_id)
) STRICT;
CREATE INDEX memberships_user ON memberships (user_id);

-- When an issuer's organization last gained, lost or changed a member, so that an older JWT cannot undo it.
CREATE TABLE membership_decisions (
  org_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  decided_at INTEGER NOT NULL,
  PRIMARY KEY (user_id, org_id)
) STRICT;

-- `family_hash` finds a session: by its refresh token's family, or by a trusted issuer's session id.
-- Where an issuer's JWTs name no session, one row with `covers_all` stands for all of the user's.
CREATE TABLE web_sessions (
  id TEXT PRIMARY KEY,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id TEXT REFERENCES organizations ON DELETE SET NULL,
  issuer TEXT,
  covers_all INTEGER NOT NULL DEFAULT 0 CHECK (covers_all IN (0, 1)),
  family_hash BLOB NOT NULL UNIQUE,
  generation INTEGER NOT NULL DEFAULT 0,
  live_used INTEGER NOT NULL DEFAULT 0 CHECK (live_used IN (0, 1)),
  rotated_at INTEGER NOT NULL,
  renewable_until INTEGER NOT NULL,
  user_agent TEXT,
  created_at INTEGER NOT NULL,
  last_used_at INTEGER,
  revoked_at INTEGER
) STRICT;
CREATE INDEX web_sessions_user ON web_sessions (user_id);
CREATE INDEX web_sessions_org ON web_sessions (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX web_sessions_expiry ON web_sessions (renewable_until);

CREATE TABLE extensions (
  id TEXT PRIMARY KEY,
  name TEXT NOT NULL,
  chrome_ids TEXT NOT NULL,
  require_key INTEGER NOT NULL CHECK (require_key IN (0, 1)),
  created_at INTEGER NOT NULL
) STRICT;

CREATE TABLE extension_sessions (
  id TEXT PRIMARY KEY,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id TEXT REFERENCES organizations ON DELETE SET NULL,
  extension_id TEXT NOT NULL REFERENCES extensions ON DELETE CASCADE,
  parent_id TEXT REFERENCES web_sessions ON DELETE CASCADE,
  parent_ref_hash BLOB,
  key_thumbprint TEXT,
  family_hash BLOB NOT NULL UNIQUE,
  generation INTEGER NOT NULL DEFAULT 0,
  live_used INTEGER NOT NULL DEFAULT 0 CHECK (live_used IN (0, 1)),
  rotated_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  previous_expires_at INTEGER,
  renewable_until INTEGER NOT NULL,
  ends_at INTEGER,
  user_agent TEXT,
  created_at INTEGER NOT NULL,
  last_used_at INTEGER,
  revoked_at INTEGER
) STRICT;
CREATE INDEX extension_sessions_user ON extension_sessions (user_id);
CREATE INDEX extension_sessions_org ON extension_sessions (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX extension_sessions_parent ON extension_sessions (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX extension_sessions_expiry ON extension_sessions (renewable_until);

CREATE TABLE service_keys (
  id TEXT PRIMARY KEY,
  token_hash BLOB NOT NULL UNIQUE,
  name TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  last_used_at INTEGER,
  revoked_at INTEGER
) STRICT;

CREATE TABLE one_time_values (
  hash BLOB PRIMARY KEY,
  purpose TEXT NOT NULL,
  user_id TEXT REFERENCES users ON DELETE CASCADE,
  payload TEXT NOT NULL,
  expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX one_time_values_user ON one_time_values (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX one_time_values_expiry ON one_time_values (expires_at);

CREATE TABLE throttles (
  hash BLOB PRIMARY KEY,
  attempts INTEGER NOT NULL,
  expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX throttles_expiry ON throttles (expires_at);

-- No foreign keys: the trail outlives what it speaks of.
CREATE TABLE audit_events (
  id TEXT PRIMARY KEY,
  created_at INTEGER NOT NULL,
  action TEXT NOT NULL,
  actor_kind TEXT NOT NULL,
  actor_credential_id TEXT,
  actor_user_id TEXT,
  address TEXT,
  user_id TEXT,
  org_id TEXT,
  target_id TEXT,
  details TEXT NOT NULL
) STRICT;
CREATE INDEX audit_events_user ON audit_events (user_id, id) WHERE user_id IS NOT NULL;
CREATE INDEX audit_events_org ON audit_events (org_id, id) WHERE org_id IS NOT NULL;
CREATE INDEX audit_events_age ON audit_events (created_at);
CREATE TRIGGER audit_events_append_only BEFORE UPDATE ON audit_events
BEGIN SELECT RAISE(ABORT, 'the audit trail is append-only'); END;
