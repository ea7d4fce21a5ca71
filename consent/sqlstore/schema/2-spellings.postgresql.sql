-- An identity of more than 1,200 bytes is now found by its digest.
UPDATE consent_mail SET spelling = convert_to(recipient, 'UTF8'), recipient = '#' || encode(sha256(convert_to(recipient, 'UTF8')), 'hex')
    WHERE octet_length(recipient) > 1200;
UPDATE consent_documents SET spelling = convert_to(owner, 'UTF8'), owner = '#' || encode(sha256(convert_to(owner, 'UTF8')), 'hex')
    WHERE octet_length(owner) > 1200;
UPDATE consent_lists SET spelling = convert_to(owner, 'UTF8'), owner = '#' || encode(sha256(convert_to(owner, 'UTF8')), 'hex')
    WHERE octet_length(owner) > 1200;
