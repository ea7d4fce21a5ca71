-- Times are milliseconds since 1970, and 0 for none.
CREATE TABLE screening_appeals (
    tenant      TEXT    NOT NULL,
    id          TEXT    NOT NULL,
    revision    BIGINT  NOT NULL,
    reference   TEXT    NOT NULL,
    called      BIGINT  NOT NULL,
    caller      TEXT    NOT NULL,
    callee      TEXT    NOT NULL,
    proof       INTEGER NOT NULL,
    email       TEXT    NOT NULL,
    message     TEXT    NOT NULL,
    filed       BIGINT  NOT NULL,
    state       TEXT    NOT NULL,
    decided     BIGINT  NOT NULL,
    ends        BIGINT  NOT NULL,
    all_callees BOOLEAN NOT NULL,
    PRIMARY KEY (tenant, id)
);
CREATE INDEX screening_appeals_revision ON screening_appeals (tenant, revision);
CREATE INDEX screening_appeals_filed ON screening_appeals (tenant, filed, id);
