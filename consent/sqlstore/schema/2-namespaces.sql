-- The empty namespace is the default one. Spelling is NULL unless a row's identities are stored as
-- keys, and then holds them as they are, with line feeds between them.
ALTER TABLE consent_permissions ADD COLUMN namespace TEXT NOT NULL DEFAULT '';
ALTER TABLE consent_permissions ADD COLUMN spelling BYTEA;
DROP INDEX consent_permissions_target;
DROP INDEX consent_permissions_due;
DROP INDEX consent_permissions_unanswered;
CREATE INDEX consent_permissions_target ON consent_permissions (namespace, target, recipient);
CREATE INDEX consent_permissions_due ON consent_permissions (namespace, due) WHERE due > 0;
CREATE INDEX consent_permissions_unanswered ON consent_permissions (namespace, owner) WHERE state IN ('pending', 'waiting');

ALTER TABLE consent_documents ADD COLUMN namespace TEXT NOT NULL DEFAULT '';
ALTER TABLE consent_documents ADD COLUMN spelling BYTEA;
ALTER TABLE consent_lists ADD COLUMN spelling BYTEA;

ALTER TABLE consent_mail ADD COLUMN namespace TEXT NOT NULL DEFAULT '';
ALTER TABLE consent_mail ADD COLUMN spelling BYTEA;
DROP INDEX consent_mail_expires;
CREATE INDEX consent_mail_expires ON consent_mail (namespace, expires);
