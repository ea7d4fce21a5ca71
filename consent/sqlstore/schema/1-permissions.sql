-- Times are milliseconds since 1970, or 0 for none. An empty target or sender stands for any.
CREATE TABLE consent_permissions (
    id        BYTEA   NOT NULL PRIMARY KEY,
    target    TEXT    NOT NULL,
    recipient TEXT    NOT NULL,
    sender    TEXT    NOT NULL,
    owner     TEXT    NOT NULL,
    uri       TEXT    NOT NULL,
    state     TEXT    NOT NULL,
    removed   BOOLEAN NOT NULL,
    nonce     BYTEA   NOT NULL,
    ask_at    BIGINT  NOT NULL,
    expires   BIGINT  NOT NULL,
    until     BIGINT  NOT NULL,
    due       BIGINT  NOT NULL,
    version   BIGINT  NOT NULL
);
CREATE INDEX consent_permissions_target ON consent_permissions (target, recipient);
CREATE INDEX consent_permissions_due ON consent_permissions (due) WHERE due > 0;
CREATE INDEX consent_permissions_unanswered ON consent_permissions (owner) WHERE state IN ('pending', 'waiting');

CREATE TABLE consent_counters (
    name  TEXT   NOT NULL PRIMARY KEY,
    total BIGINT NOT NULL,
    ends  BIGINT NOT NULL
);
CREATE INDEX consent_counters_ends ON consent_counters (ends);
