CREATE TABLE settings (
  name text PRIMARY KEY,
  value text NOT NULL
);

CREATE TABLE change_counter (
  position bigint NOT NULL
);
INSERT INTO change_counter (position) VALUES (0);

CREATE TABLE changes (
  position bigint PRIMARY KEY,
  subjects text NOT NULL
);
INSERT INTO changes (position, subjects) VALUES (0, '[]');

CREATE TABLE keys (
  id text PRIMARY KEY,
  purpose text NOT NULL,
  public_jwk text,
  sealed bytea NOT NULL,
  created_at timestamptz NOT NULL,
  retires_at timestamptz
);
CREATE UNIQUE INDEX keys_current ON keys (purpose) WHERE retires_at IS NULL;

CREATE TABLE users (
  id text PRIMARY KEY,
  issuer text,
  email text,
  email_verified boolean NOT NULL DEFAULT false,
  name text,
  password_hash text,
  claims text NOT NULL DEFAULT '{}',
  operator boolean NOT NULL DEFAULT false,
  disabled boolean NOT NULL DEFAULT false,
  -- When the issuer made the JWT that the email and name came from.
  profile_at timestamptz,
  created_at timestamptz NOT NULL
);
-- An issuer's email claim names no account here, so it need not be unique.
CREATE UNIQUE INDEX users_local_email ON users (email) WHERE issuer IS NULL;
CREATE INDEX users_operators ON users (id) WHERE operator;

-- JWTs that we did not issue, or keep no row for, are refused if they are older than this. It outlives the user.
CREATE TABLE user_signouts (
  user_id text PRIMARY KEY,
  signed_out_at timestamptz NOT NULL
);

CREATE TABLE organizations (
  id text PRIMARY KEY,
  issuer text,
  name text NOT NULL,
  created_at timestamptz NOT NULL
);

CREATE TABLE memberships (
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  role text NOT NULL CHECK (role IN ('member', 'admin', 'owner')),
  created_at timestamptz NOT NULL,
  PRIMARY KEY (org_id, user_id)
);
CREATE INDEX memberships_user ON memberships (user_id);

-- When an issuer's organization last gained, lost or changed a member, so that an older JWT cannot undo it.
CREATE TABLE membership_decisions (
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  decided_at timestamptz NOT NULL,
  PRIMARY KEY (user_id, org_id)
);

-- `family_hash` finds a session: by its refresh token's family, or by a trusted issuer's session id.
-- Where an issuer's JWTs name no session, one row with `covers_all` stands for all of the user's.
CREATE TABLE web_sessions (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id text REFERENCES organizations ON DELETE SET NULL,
  issuer text,
  covers_all boolean NOT NULL DEFAULT false,
  family_hash bytea NOT NULL UNIQUE,
  generation bigint NOT NULL DEFAULT 0,
  live_used boolean NOT NULL DEFAULT false,
  rotated_at timestamptz NOT NULL,
  renewable_until timestamptz NOT NULL,
  user_agent text,
  created_at timestamptz NOT NULL,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX web_sessions_user ON web_sessions (user_id);
CREATE INDEX web_sessions_org ON web_sessions (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX web_sessions_expiry ON web_sessions (renewable_until);

CREATE TABLE extensions (
  id text PRIMARY KEY,
  name text NOT NULL,
  chrome_ids text NOT NULL,
  require_key boolean NOT NULL,
  created_at timestamptz NOT NULL
);

CREATE TABLE extension_sessions (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id text REFERENCES organizations ON DELETE SET NULL,
  extension_id text NOT NULL REFERENCES extensions ON DELETE CASCADE,
  parent_id text REFERENCES web_sessions ON DELETE CASCADE,
  parent_ref_hash bytea,
  key_thumbprint text,
  family_hash bytea NOT NULL UNIQUE,
  generation bigint NOT NULL DEFAULT 0,
  live_used boolean NOT NULL DEFAULT false,
  rotated_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL,
  previous_expires_at timestamptz,
  renewable_until timestamptz NOT NULL,
  ends_at timestamptz,
  user_agent text,
  created_at timestamptz NOT NULL,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX extension_sessions_user ON extension_sessions (user_id);
CREATE INDEX extension_sessions_org ON extension_sessions (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX extension_sessions_parent ON extension_sessions (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX extension_sessions_expiry ON extension_sessions (renewable_until);

CREATE TABLE service_keys (
  id text PRIMARY KEY,
  token_hash bytea NOT NULL UNIQUE,
  name text NOT NULL,
  created_at timestamptz NOT NULL,
  last_used_at timestamptz,
  revoked_at timestamptz
);

CREATE TABLE one_time_values (
  hash bytea PRIMARY KEY,
  purpose text NOT NULL,
  user_id text REFERENCES users ON DELETE CASCADE,
  payload text NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX one_time_values_user ON one_time_values (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX one_time_values_expiry ON one_time_values (expires_at);

CREATE TABLE throttles (
  hash bytea PRIMARY KEY,
  attempts bigint NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX throttles_expiry ON throttles (expires_at);

-- No foreign keys: the trail outlives what it speaks of.
CREATE TABLE audit_events (
  id text PRIMARY KEY,
  created_at timestamptz NOT NULL,
  action text NOT NULL,
  actor_kind text NOT NULL,
  actor_credential_id text,
  actor_user_id text,
  address text,
  user_id text,
  org_id text,
  target_id text,
  details text NOT NULL
);
CREATE INDEX audit_events_user ON audit_events (user_id, id) WHERE user_id IS NOT NULL;
CREATE INDEX audit_events_org ON audit_events (org_id, id) WHERE org_id IS NOT NULL;
CREATE INDEX audit_events_age ON audit_events (created_at);

CREATE FUNCTION refuse_update() RETURNS trigger LANGUAGE plpgsql SET search_path = '' AS $$
BEGIN
  RAISE 'the audit trail is append-only';
END $$;
CREATE TRIGGER audit_events_append_only BEFORE UPDATE ON audit_events FOR EACH ROW EXECUTE FUNCTION refuse_update();

-- Row-level security. `outpass.acting_for` is `server`, `user:<id>` or `org:<id>`.
-- Unset, it is an error: a connection that lost it would otherwise find no rows, and refuse good tokens.
CREATE FUNCTION acting_for_server() RETURNS boolean LANGUAGE plpgsql STABLE SET search_path = '' AS $$
DECLARE
  acting_for text := current_setting('outpass.acting_for', true);
BEGIN
  IF coalesce(acting_for, '') = '' THEN
    RAISE 'outpass.acting_for is not set; connect directly, or through a pooler in session mode';
  END IF;
  RETURN acting_for = 'server';
END $$;
CREATE FUNCTION acting_for_user() RETURNS text LANGUAGE sql STABLE
  RETURN substring(current_setting('outpass.acting_for', true) FROM '^user:(.+)$');
CREATE FUNCTION acting_for_org() RETURNS text LANGUAGE sql STABLE
  RETURN substring(current_setting('outpass.acting_for', true) FROM '^org:(.+)$');

-- Gives a table its four policies. The server reaches every row, and a tenant those where the condition holds.
-- In a condition, `:user` and `:org` stand for the tenant.
CREATE PROCEDURE guard(target regclass, readable text DEFAULT 'false', writable text DEFAULT NULL)
LANGUAGE plpgsql SET search_path = outpass, pg_temp AS $$
DECLARE
  conditions text[] := ARRAY(
    SELECT format('(SELECT acting_for_server()) OR (%s)',
      replace(replace(condition, ':user', '(SELECT acting_for_user())'), ':org', '(SELECT acting_for_org())'))
    FROM unnest(ARRAY[readable, coalesce(writable, readable)]) WITH ORDINALITY AS given (condition, place)
    ORDER BY place);
BEGIN
  EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', target);
  EXECUTE format('CREATE POLICY tenant_select ON %s FOR SELECT USING (%s)', target, conditions[1]);
  EXECUTE format('CREATE POLICY tenant_insert ON %s FOR INSERT WITH CHECK (%s)', target, conditions[2]);
  EXECUTE format('CREATE POLICY tenant_update ON %s FOR UPDATE USING (%s)', target, conditions[2]);
  EXECUTE format('CREATE POLICY tenant_delete ON %s FOR DELETE USING (%s)', target, conditions[2]);
END $$;
REVOKE ALL ON PROCEDURE guard FROM PUBLIC;

CALL guard('_sqlx_migrations');
CALL guard('settings');
CALL guard('keys');
CALL guard('service_keys');
CALL guard('throttles');
CALL guard('change_counter', 'coalesce(:user, :org) IS NOT NULL');
CALL guard('changes', 'false', 'coalesce(:user, :org) IS NOT NULL');
CALL guard('extensions', ':user IS NOT NULL', 'false');
CALL guard('users', 'id = :user OR id IN (SELECT user_id FROM memberships WHERE org_id = :org)', 'id = :user');
CALL guard('user_signouts', 'user_id = :user');
CALL guard('organizations', 'id = :org OR id IN (SELECT org_id FROM memberships WHERE user_id = :user)', 'id = :org');
CALL guard('memberships', 'org_id = :org OR user_id = :user', 'org_id = :org');
CALL guard('membership_decisions', 'org_id = :org');
CALL guard('web_sessions', 'user_id = :user');
CALL guard('extension_sessions', 'user_id = :user');
CALL guard('one_time_values', 'user_id = :user');
CALL guard('audit_events', 'user_id = :user OR org_id = :org');
ALTER POLICY tenant_delete ON audit_events USING ((SELECT acting_for_server()));
