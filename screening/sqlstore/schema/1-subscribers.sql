-- A writer raises its feed's revision first. That row's lock makes revisions commit in their order.
CREATE TABLE screening_revisions (
    tenant   TEXT   NOT NULL,
    feed     TEXT   NOT NULL,
    revision BIGINT NOT NULL,
    PRIMARY KEY (tenant, feed)
);

-- settings is JSON: level, anonymous, allow and block.
CREATE TABLE screening_subscribers (
    tenant     TEXT   NOT NULL,
    subscriber TEXT   NOT NULL,
    revision   BIGINT NOT NULL,
    settings   TEXT   NOT NULL,
    PRIMARY KEY (tenant, subscriber)
);
CREATE INDEX screening_subscribers_revision ON screening_subscribers (tenant, revision);
