CREATE TABLE screening_schema (version INTEGER NOT NULL PRIMARY KEY CHECK (version > 0));
INSERT INTO screening_schema VALUES (1);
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
CREATE TABLE screening_revisions (
    tenant   TEXT   NOT NULL,
    feed     TEXT   NOT NULL,
    revision BIGINT NOT NULL,
    PRIMARY KEY (tenant, feed)
);

CREATE TABLE screening_subscribers (
    tenant     TEXT   NOT NULL,
    subscriber TEXT   NOT NULL,
    revision   BIGINT NOT NULL,
    settings   TEXT   NOT NULL,
    PRIMARY KEY (tenant, subscriber)
);
CREATE INDEX screening_subscribers_revision ON screening_subscribers (tenant, revision);
INSERT INTO screening_revisions VALUES ('acme', 'subscribers', 1), ('acme', 'appeals', 2);
INSERT INTO screening_subscribers VALUES ('acme', '+12025550100', 1, '{"level":"label","anonymous":"reject","allow":["+12025550111"],"block":[{"entry":"+1900*","expires":"2026-06-01T12:00:00Z"}]}');
INSERT INTO screening_calls VALUES ('acme', 3733591582310400007, 1780315200000, 1780315201000, 2, '+12025550166', '+12025550100', 2, 'block', 'analytics', FALSE, 90, '[{"name":"reported","points":90}]', 'AgJI', 100);
INSERT INTO screening_tallies VALUES ('acme', 1780315200000, 'block', 3, 1);
INSERT INTO screening_appeals VALUES ('acme', '0123456789abcdef0123', 2, 'AgJI', 1780315200000, '+12025550166', '+12025550100', 2, 'desk@example.com', 'We are a pharmacy.', 1780315200000, 'granted', 1780315200000, 1780318800000, TRUE);
