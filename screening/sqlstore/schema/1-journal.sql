-- Times are milliseconds since 1970. An id starts with its row's time. reasons is JSON.
CREATE TABLE screening_calls (
    tenant     TEXT    NOT NULL,
    id         BIGINT  NOT NULL,
    first_call BIGINT  NOT NULL,
    last_call  BIGINT  NOT NULL,
    calls      BIGINT  NOT NULL,
    caller     TEXT    NOT NULL,
    callee     TEXT    NOT NULL,
    proof      INTEGER NOT NULL,
    action     TEXT    NOT NULL,
    rule       TEXT    NOT NULL,
    dry_run    BOOLEAN NOT NULL,
    score      BIGINT  NOT NULL,
    reasons    TEXT    NOT NULL,
    reference  TEXT    NOT NULL,
    crowding   BIGINT  NOT NULL,
    PRIMARY KEY (tenant, id)
);
CREATE INDEX screening_calls_callee ON screening_calls (tenant, callee, id);
CREATE INDEX screening_calls_caller ON screening_calls (tenant, caller, id);
CREATE INDEX screening_calls_reference ON screening_calls (tenant, reference, id);
CREATE INDEX screening_calls_crowding ON screening_calls (tenant, crowding DESC, id);

CREATE TABLE screening_tallies (
    tenant  TEXT   NOT NULL,
    hour    BIGINT NOT NULL,
    action  TEXT   NOT NULL,
    calls   BIGINT NOT NULL,
    dropped BIGINT NOT NULL,
    PRIMARY KEY (tenant, hour, action)
);
