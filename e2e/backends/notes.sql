CREATE TABLE notes (owner text DEFAULT auth.user_id(), text text);
INSERT INTO notes VALUES ('ada', 'of ada'), ('bob', 'of bob');

ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON notes USING (owner = (SELECT auth.user_id()));
GRANT SELECT, INSERT ON notes TO anon, authenticated;
