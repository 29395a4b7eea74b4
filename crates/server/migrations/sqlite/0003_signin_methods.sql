-- A mail that is waiting for its answer. The address need not have an account.
CREATE TABLE mail_challenges (
  link_hash BLOB PRIMARY KEY,
  email TEXT NOT NULL,
  purpose TEXT NOT NULL,
  code_hash BLOB,
  browser_hash BLOB,
  resume TEXT NOT NULL,
  expires_at INTEGER NOT NULL
) STRICT;
CREATE INDEX mail_challenges_email ON mail_challenges (email);
CREATE INDEX mail_challenges_expiry ON mail_challenges (expires_at);

CREATE TABLE passkeys (
  id TEXT PRIMARY KEY,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  credential_id BLOB NOT NULL UNIQUE,
  credential TEXT NOT NULL,
  name TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  last_used_at INTEGER
) STRICT;
CREATE INDEX passkeys_user ON passkeys (user_id);

-- A person's account at Google, GitHub or their organization's provider.
CREATE TABLE identities (
  id TEXT PRIMARY KEY,
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  issuer TEXT NOT NULL,
  subject TEXT NOT NULL,
  provider TEXT NOT NULL,
  email TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  last_used_at INTEGER,
  UNIQUE (issuer, subject)
) STRICT;
CREATE INDEX identities_user ON identities (user_id);

-- Single sign-on makes a member only once, so that a removal lasts.
CREATE TABLE sso_admissions (
  user_id TEXT NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id TEXT NOT NULL REFERENCES organizations ON DELETE CASCADE,
  PRIMARY KEY (user_id, org_id)
) STRICT;
CREATE INDEX sso_admissions_org ON sso_admissions (org_id);
