-- With room left in a row's page, writing `last_used_at` touches that page alone, and no index.
ALTER TABLE personal_tokens SET (fillfactor = 90);
ALTER TABLE task_tokens SET (fillfactor = 90);
ALTER TABLE api_keys SET (fillfactor = 90);
