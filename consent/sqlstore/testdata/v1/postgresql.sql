--
-- PostgreSQL database dump
--

\restrict lg9zFkQVZcIe9GzuTR7mR2SUIMfst21OnOUMM43MyX7U7Q58VhhlFQBEJZ29UwO

-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: consent_fixture; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA consent_fixture;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: consent_counters; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_counters (
    name text NOT NULL,
    total bigint NOT NULL,
    ends bigint NOT NULL
);


--
-- Name: consent_documents; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_documents (
    owner text NOT NULL,
    name text NOT NULL,
    version text NOT NULL,
    body text NOT NULL,
    due bigint NOT NULL,
    journal text NOT NULL
);


--
-- Name: consent_key_check; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_key_check (
    id integer NOT NULL,
    token text NOT NULL,
    CONSTRAINT consent_key_check_id_check CHECK ((id = 1))
);


--
-- Name: consent_lists; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_lists (
    target text NOT NULL,
    owner text NOT NULL,
    name text NOT NULL
);


--
-- Name: consent_mail; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_mail (
    recipient text NOT NULL,
    id text NOT NULL,
    seq bigint NOT NULL,
    expires bigint NOT NULL,
    claimed bigint NOT NULL,
    sealed text NOT NULL
);


--
-- Name: consent_permissions; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_permissions (
    id bytea NOT NULL,
    target text NOT NULL,
    recipient text NOT NULL,
    sender text NOT NULL,
    owner text NOT NULL,
    uri text NOT NULL,
    state text NOT NULL,
    removed boolean NOT NULL,
    nonce bytea NOT NULL,
    ask_at bigint NOT NULL,
    expires bigint NOT NULL,
    until bigint NOT NULL,
    due bigint NOT NULL,
    version bigint NOT NULL
);


--
-- Name: consent_schema; Type: TABLE; Schema: consent_fixture; Owner: -
--

CREATE TABLE consent_fixture.consent_schema (
    version integer NOT NULL,
    CONSTRAINT consent_schema_version_check CHECK ((version > 0))
);


--
-- Data for Name: consent_counters; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:granted@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:waiting@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:denied@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:removed@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:anywhere@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:a@ws123.example.com', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:error@example.org', 1, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('owner sip:alice@example.com', 8, 1780401600000);
INSERT INTO consent_fixture.consent_counters VALUES ('recipient sip:pending@example.org', 1, 1780401600000);


--
-- Data for Name: consent_documents; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_documents VALUES ('sip:alice@example.com', 'index', '65LR6TLZTTGHVPRA2CQYJDYEMC', '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list name="friends"><entry uri="sip:granted@example.org"/></list></resource-lists>', 0, '');


--
-- Data for Name: consent_key_check; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_key_check VALUES (1, 'AQE-ulf9vVNfR1K8hDAlfRVhj7F6Nf3jIyGl0w7Rf20FXg');


--
-- Data for Name: consent_lists; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_lists VALUES ('sip:friends@example.com', 'sip:alice@example.com', 'index');


--
-- Data for Name: consent_mail; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_mail VALUES ('sip:alice@example.com', 's8AVCT1QFQeBysMGlo10Kg', 1, 1780920000000, 0, 'AQE-ulf9Z1wDT5KmXYXELcbDvn6asJK7nCGT3Mt-8-RLVY8LVT5BuipHVgrZsY2ump6YAV1jnQnR_gVI5SaSou1h0UeibDgd3y4XmAxBzMFmRRf-5QUTsosPM3hwtwgQJ2WF_LhCzxCshIIjyBOEtsYAiNKxMdcrRIpIHF8tntmvVqwpo-sQjlF2al60pSOCYvKntIDK3rPYHAgfvloD5n6eLAjPNXsS7L_499Tb6VTVujtfRLHxNHR9idv4s81RLE61EtjqdcyXiOO6IUx7AvLWh7vsY5KooY_UobqppWfF_W_APe08GsReS2guGQGZW9JVCWAYRg79VJMk4cGJQVy_c0j_zjw2n_PVy4AA');


--
-- Data for Name: consent_permissions; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_permissions VALUES ('\x5d82f479114778acca09c1c2eb74d22a', 'sip:friends@example.com', 'sip:granted@example.org', '', 'sip:alice@example.com', 'sip:granted@example.org', 'granted', false, '\x0a4d61f887918b4c45ad61015e66a74e', 1811851200000, 1814443200000, 0, 1811851200000, 2789698201148169547);
INSERT INTO consent_fixture.consent_permissions VALUES ('\x6ed3d2e5d0295e1cd915de69d6ab4d42', 'sip:friends@example.com', 'sip:waiting@example.org', '', 'sip:alice@example.com', 'sip:waiting@example.org', 'waiting', false, '\xd9f4a20a083ccafa0746d98d4d2015a8', 0, 1782907200000, 0, 1782907200000, 3257723660500711746);
INSERT INTO consent_fixture.consent_permissions VALUES ('\xe3a72aea44aae2700e1ac13d64a763d1', 'sip:friends@example.com', 'sip:denied@example.org', '', 'sip:alice@example.com', 'sip:denied@example.org', 'denied', false, '\xe8725e5ddbe0790ab0895e618fdd2e29', 0, 0, 0, 0, 2532087130670820370);
INSERT INTO consent_fixture.consent_permissions VALUES ('\xe8a6fc2730550954b63aec5fa3a54aaa', 'sip:friends@example.com', 'sip:removed@example.org', '', 'sip:alice@example.com', 'sip:removed@example.org', 'denied', true, '\xfb291737f407c4f32e307f832e316376', 0, 0, 0, 0, 1686159031965938305);
INSERT INTO consent_fixture.consent_permissions VALUES ('\x331e2316ae7d23fa9302ae786761f26b', '', 'sip:anywhere@example.org', 'sip:alice@example.com', 'sip:alice@example.com', 'sip:anywhere@example.org', 'granted', false, '\xa0c0ef79a506ca55adbd2fd14714f797', 1811851200000, 1814443200000, 0, 1811851200000, 2132774389671144347);
INSERT INTO consent_fixture.consent_permissions VALUES ('\x74312367db5f5f3f491dcb3a9b89f03a', 'sip:alice@example.com', 'sip:a@ws123.example.com', '', 'sip:alice@example.com', 'sip:a@ws123.example.com', 'granted', false, '\x31367df20907ee4471619e4abdec7490', 1811851200000, 1814443200000, 1780318800000, 1780318800000, 3106982348612238185);
INSERT INTO consent_fixture.consent_permissions VALUES ('\xb0b77333791450a1d897aab87465f890', 'sip:friends@example.com', 'sip:error@example.org', '', 'sip:alice@example.com', 'sip:error@example.org', 'error', false, '\x8d4dd6d165912f4c63bead1f18ed9efd', 0, 1782907200000, 0, 1782907200000, 4038857797883801583);
INSERT INTO consent_fixture.consent_permissions VALUES ('\xe639aabca524ee547b6c34351e100b88', 'sip:friends@example.com', 'sip:pending@example.org', '', 'sip:alice@example.com', 'sip:pending@example.org', 'pending', false, '\x8b98ad14ce6a54b23b5f0e55df67e151', 1780315200000, 1782907200000, 0, 1780315200000, 2666863944004471874);


--
-- Data for Name: consent_schema; Type: TABLE DATA; Schema: consent_fixture; Owner: -
--

INSERT INTO consent_fixture.consent_schema VALUES (1);


--
-- Name: consent_counters consent_counters_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_counters
    ADD CONSTRAINT consent_counters_pkey PRIMARY KEY (name);


--
-- Name: consent_documents consent_documents_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_documents
    ADD CONSTRAINT consent_documents_pkey PRIMARY KEY (owner, name);


--
-- Name: consent_key_check consent_key_check_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_key_check
    ADD CONSTRAINT consent_key_check_pkey PRIMARY KEY (id);


--
-- Name: consent_lists consent_lists_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_lists
    ADD CONSTRAINT consent_lists_pkey PRIMARY KEY (target);


--
-- Name: consent_mail consent_mail_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_mail
    ADD CONSTRAINT consent_mail_pkey PRIMARY KEY (recipient, id);


--
-- Name: consent_permissions consent_permissions_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_permissions
    ADD CONSTRAINT consent_permissions_pkey PRIMARY KEY (id);


--
-- Name: consent_schema consent_schema_pkey; Type: CONSTRAINT; Schema: consent_fixture; Owner: -
--

ALTER TABLE ONLY consent_fixture.consent_schema
    ADD CONSTRAINT consent_schema_pkey PRIMARY KEY (version);


--
-- Name: consent_counters_ends; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_counters_ends ON consent_fixture.consent_counters USING btree (ends);


--
-- Name: consent_documents_due; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_documents_due ON consent_fixture.consent_documents USING btree (due) WHERE (due > 0);


--
-- Name: consent_lists_document; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_lists_document ON consent_fixture.consent_lists USING btree (owner, name);


--
-- Name: consent_mail_expires; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_mail_expires ON consent_fixture.consent_mail USING btree (expires);


--
-- Name: consent_permissions_due; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_permissions_due ON consent_fixture.consent_permissions USING btree (due) WHERE (due > 0);


--
-- Name: consent_permissions_target; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_permissions_target ON consent_fixture.consent_permissions USING btree (target, recipient);


--
-- Name: consent_permissions_unanswered; Type: INDEX; Schema: consent_fixture; Owner: -
--

CREATE INDEX consent_permissions_unanswered ON consent_fixture.consent_permissions USING btree (owner) WHERE (state = ANY (ARRAY['pending'::text, 'waiting'::text]));


--
-- PostgreSQL database dump complete
--

\unrestrict lg9zFkQVZcIe9GzuTR7mR2SUIMfst21OnOUMM43MyX7U7Q58VhhlFQBEJZ29UwO

