-- A due of 0 means that no change is under way.
CREATE TABLE consent_documents (
    owner   TEXT   NOT NULL,
    name    TEXT   NOT NULL,
    version TEXT   NOT NULL,
    body    TEXT   NOT NULL,
    due     BIGINT NOT NULL,
    journal TEXT   NOT NULL,
    PRIMARY KEY (owner, name)
);
CREATE INDEX consent_documents_due ON consent_documents (due) WHERE due > 0;

-- Which document each list's address belongs to.
CREATE TABLE consent_lists (
    target TEXT NOT NULL PRIMARY KEY,
    owner  TEXT NOT NULL,
    name   TEXT NOT NULL
);
CREATE INDEX consent_lists_document ON consent_lists (owner, name);
