-- A mail that is waiting for its answer. The address need not have an account.
CREATE TABLE mail_challenges (
  link_hash bytea PRIMARY KEY,
  email text NOT NULL,
  purpose text NOT NULL,
  code_hash bytea,
  browser_hash bytea,
  resume text NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX mail_challenges_email ON mail_challenges (email);
CREATE INDEX mail_challenges_expiry ON mail_challenges (expires_at);

CREATE TABLE passkeys (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  credential_id bytea NOT NULL UNIQUE,
  credential text NOT NULL,
  name text NOT NULL,
  created_at timestamptz NOT NULL,
  last_used_at timestamptz
);
CREATE INDEX passkeys_user ON passkeys (user_id);

-- A person's account at Google, GitHub or their organization's provider.
CREATE TABLE identities (
  id text PRIMARY KEY,
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  issuer text NOT NULL,
  subject text NOT NULL,
  provider text NOT NULL,
  email text NOT NULL,
  created_at timestamptz NOT NULL,
  last_used_at timestamptz,
  UNIQUE (issuer, subject)
);
CREATE INDEX identities_user ON identities (user_id);

-- Single sign-on makes a member only once, so that a removal lasts.
CREATE TABLE sso_admissions (
  user_id text NOT NULL REFERENCES users ON DELETE CASCADE,
  org_id text NOT NULL REFERENCES organizations ON DELETE CASCADE,
  PRIMARY KEY (user_id, org_id)
);
CREATE INDEX sso_admissions_org ON sso_admissions (org_id);

CALL guard('mail_challenges');
CALL guard('passkeys', 'user_id = :user');
CALL guard('identities', 'user_id = :user');
CALL guard('sso_admissions', 'org_id = :org');
