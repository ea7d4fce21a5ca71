-- A recipient's messages are in the order of seq. One node delivers a message until claimed.
CREATE TABLE consent_mail (
    recipient TEXT   NOT NULL,
    id        TEXT   NOT NULL,
    seq       BIGINT NOT NULL,
    expires   BIGINT NOT NULL,
    claimed   BIGINT NOT NULL,
    sealed    TEXT   NOT NULL,
    PRIMARY KEY (recipient, id)
);
CREATE INDEX consent_mail_expires ON consent_mail (expires);
