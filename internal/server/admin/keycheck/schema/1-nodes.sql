-- A fingerprint names a node's sealing key, and reveals nothing of it. seen is in milliseconds since 1970.
CREATE TABLE keycheck_nodes (
    node        TEXT   NOT NULL PRIMARY KEY,
    fingerprint TEXT   NOT NULL,
    seen        BIGINT NOT NULL
);
