CREATE TABLE recent_uses (
  id text PRIMARY KEY,
  kind text NOT NULL,
  used_at timestamptz NOT NULL
) WITH (fillfactor = 70);

-- It names no owner. A tenant's list reaches it through the credential's own row, which is guarded.
CALL guard('recent_uses', 'coalesce(:user, :org) IS NOT NULL', 'false');
