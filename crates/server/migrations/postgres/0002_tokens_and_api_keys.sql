CREATE TABLE personal_tokens (
  id text PRIMARY KEY,
  token_hash bytea NOT NULL UNIQUE,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id text REFERENCES organizations ON DELETE CASCADE,
  name text,
  created_at timestamptz NOT NULL,
  expires_at timestamptz,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX personal_tokens_user ON personal_tokens (user_id);
CREATE INDEX personal_tokens_org ON personal_tokens (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX personal_tokens_expiry ON personal_tokens (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE task_tokens (
  id text PRIMARY KEY,
  token_hash bytea NOT NULL UNIQUE,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id text REFERENCES organizations ON DELETE CASCADE,
  task_id text NOT NULL,
  created_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX task_tokens_user ON task_tokens (user_id);
CREATE INDEX task_tokens_org ON task_tokens (org_id) WHERE org_id IS NOT NULL;
CREATE INDEX task_tokens_expiry ON task_tokens (expires_at);

CREATE TABLE api_keys (
  id text PRIMARY KEY,
  token_hash bytea NOT NULL UNIQUE,
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  name text NOT NULL,
  level text NOT NULL CHECK (level IN ('read', 'read_write', 'admin')),
  rate_limit text,
  created_by text,
  needs_review boolean NOT NULL DEFAULT false,
  replaced_by text,
  created_at timestamptz NOT NULL,
  expires_at timestamptz,
  last_used_at timestamptz,
  revoked_at timestamptz
);
CREATE INDEX api_keys_org ON api_keys (org_id);
CREATE INDEX api_keys_expiry ON api_keys (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE invitations (
  id text PRIMARY KEY,
  token_hash bytea NOT NULL UNIQUE,
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  role text NOT NULL CHECK (role IN ('member', 'admin', 'owner')),
  created_by text REFERENCES users ON DELETE CASCADE,
  created_at timestamptz NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX invitations_org ON invitations (org_id);

CREATE TABLE telegram_chats (
  user_id text PRIMARY KEY REFERENCES users ON DELETE CASCADE,
  chat_id bigint NOT NULL,
  username text,
  created_at timestamptz NOT NULL
);

-- Work that only one node may do at a time.
CREATE TABLE leases (
  name text PRIMARY KEY,
  holder text NOT NULL,
  expires_at timestamptz NOT NULL
);

CALL guard('personal_tokens', 'user_id = :user');
CALL guard('task_tokens', 'user_id = :user');
CALL guard('api_keys', 'org_id = :org');
CALL guard('invitations', 'org_id = :org');
CALL guard('telegram_chats', 'user_id = :user');
CALL guard('leases');
