-- Only PostgreSQL changes. This keeps the two engines at the same version.
SELECT 1;
