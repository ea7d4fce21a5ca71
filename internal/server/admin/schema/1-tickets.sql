-- Rows are only ever added, so their count tells a node whether it has them all.
CREATE TABLE tickets_revoked (
    id TEXT NOT NULL PRIMARY KEY
);
