-- One sealed token with no content, by which a node can tell that it has the right keys.
CREATE TABLE consent_key_check (
    id    INTEGER NOT NULL PRIMARY KEY CHECK (id = 1),
    token TEXT    NOT NULL
);
