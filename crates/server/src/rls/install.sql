-- Roles and functions for row-level security policies. Whatever exists already is left as it is.
-- A setting reads as '' once a transaction that set it has ended, hence every nullif.
DO $install$
DECLARE
  role_name text;
BEGIN
  FOREACH role_name IN ARRAY ARRAY['anon', 'authenticated'] LOOP
    IF to_regrole(role_name) IS NULL THEN
      EXECUTE format('CREATE ROLE %I NOLOGIN NOINHERIT', role_name);
      EXECUTE format('GRANT %I TO %I', role_name, current_user);
    END IF;
  END LOOP;

  IF to_regnamespace('auth') IS NULL THEN
    CREATE SCHEMA auth;
  END IF;
  FOREACH role_name IN ARRAY ARRAY['anon', 'authenticated'] LOOP
    IF NOT has_schema_privilege(role_name, 'auth', 'USAGE') THEN
      EXECUTE format('GRANT USAGE ON SCHEMA auth TO %I', role_name);
    END IF;
  END LOOP;

  IF to_regprocedure('auth.jwt()') IS NULL THEN
    CREATE FUNCTION auth.jwt() RETURNS jsonb LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(
      nullif(current_setting('request.jwt.claim', true), ''),
      nullif(current_setting('request.jwt.claims', true), '')
    )::jsonb;
    GRANT EXECUTE ON FUNCTION auth.jwt() TO anon, authenticated;
  END IF;

  IF to_regprocedure('auth.role()') IS NULL THEN
    CREATE FUNCTION auth.role() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(
      nullif(current_setting('request.jwt.claim.role', true), ''),
      nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'role'
    );
    GRANT EXECUTE ON FUNCTION auth.role() TO anon, authenticated;
  END IF;

  -- The pattern turns an id that is no UUID into NULL, where a bare cast would fail the whole query.
  IF to_regprocedure('auth.uid()') IS NULL THEN
    CREATE FUNCTION auth.uid() RETURNS uuid LANGUAGE sql STABLE PARALLEL SAFE
    RETURN substring(
      coalesce(
        nullif(current_setting('request.jwt.claim.sub', true), ''),
        nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub'
      ),
      '(?i)^[0-9a-f]{8}(?:-?[0-9a-f]{4}){4}[0-9a-f]{8}$'
    )::uuid;
    GRANT EXECUTE ON FUNCTION auth.uid() TO anon, authenticated;
  END IF;

  IF to_regprocedure('auth.user_id()') IS NULL THEN
    CREATE FUNCTION auth.user_id() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub';
    GRANT EXECUTE ON FUNCTION auth.user_id() TO anon, authenticated;
  END IF;

  IF to_regprocedure('auth.org_id()') IS NULL THEN
    CREATE FUNCTION auth.org_id() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'organization_id';
    GRANT EXECUTE ON FUNCTION auth.org_id() TO anon, authenticated;
  END IF;

  IF to_regprocedure('auth.task_id()') IS NULL THEN
    CREATE FUNCTION auth.task_id() RETURNS text LANGUAGE sql STABLE PARALLEL SAFE
    RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'task_id';
    GRANT EXECUTE ON FUNCTION auth.task_id() TO anon, authenticated;
  END IF;

  IF to_regprocedure('auth.has_scope(text)') IS NULL THEN
    CREATE FUNCTION auth.has_scope(scope text) RETURNS boolean LANGUAGE sql STABLE PARALLEL SAFE
    RETURN coalesce(nullif(current_setting('request.jwt.claims', true), '')::jsonb -> 'scopes' ? scope, false);
    GRANT EXECUTE ON FUNCTION auth.has_scope(text) TO anon, authenticated;
  END IF;
END
$install$;
