-- Times are microseconds since 1970, UTC. A version or snapshot number of 0 means none.
-- Text that is sorted or indexed has the "C" collation, to order by bytes as SQLite does.

CREATE TABLE galley_collections (
    name      text COLLATE "C" PRIMARY KEY,
    immutable boolean NOT NULL
);

CREATE TABLE galley_documents (
    id            text COLLATE "C" PRIMARY KEY,
    collection    text COLLATE "C" NOT NULL,
    key           text COLLATE "C" NOT NULL,
    immutable     boolean NOT NULL,
    created_at    bigint,
    parent        text COLLATE "C" NOT NULL,
    position      bigint NOT NULL,
    archived_with text NOT NULL,
    archived_at   bigint,
    visibility    text NOT NULL,
    owner         text NOT NULL,
    team          text NOT NULL
);
CREATE UNIQUE INDEX galley_documents_key ON galley_documents (collection, key);
-- Not unique: moving a document shifts its siblings, under the lock of their parent.
CREATE INDEX galley_documents_parent ON galley_documents (parent, position, id) WHERE parent <> '';

CREATE TABLE galley_aliases (
    name     text COLLATE "C" NOT NULL,
    document text COLLATE "C" NOT NULL
);
CREATE UNIQUE INDEX galley_aliases_name ON galley_aliases (name);
-- Without an identity, a table that logical replication publishes refuses deletes.
ALTER TABLE galley_aliases REPLICA IDENTITY USING INDEX galley_aliases_name;
CREATE INDEX galley_aliases_document ON galley_aliases (document);

CREATE TABLE galley_lines (
    id                 bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    document           text COLLATE "C" NOT NULL,
    locale             text COLLATE "C" NOT NULL,
    branch             text COLLATE "C" NOT NULL,
    draft              bigint NOT NULL,
    live               bigint NOT NULL,
    published          bigint NOT NULL,
    latest             bigint NOT NULL,
    autosave           bigint NOT NULL,
    last_version       bigint NOT NULL,
    last_snapshot      bigint NOT NULL,
    token              text NOT NULL,
    edited_at          bigint,
    edited_by          text NOT NULL,
    updated_at         bigint,
    first_published_at bigint,
    published_at       bigint,
    shelved            boolean NOT NULL,
    anchored           boolean NOT NULL,
    live_token         text NOT NULL,
    fork               bigint NOT NULL,
    base               bigint NOT NULL,
    merged             bigint NOT NULL,
    merged_as          bigint NOT NULL,
    closed             boolean NOT NULL,
    indexed_by         text NOT NULL,
    work               bigint NOT NULL,
    -- These two repeat the document's, so that an index can hold them.
    collection         text COLLATE "C" NOT NULL,
    created_at         bigint
) WITH (fillfactor = 80);
CREATE UNIQUE INDEX galley_lines_document ON galley_lines (document, branch, locale);
CREATE INDEX galley_lines_branch ON galley_lines (branch, id) WHERE branch <> '';
CREATE INDEX galley_lines_created ON galley_lines (collection, locale, created_at, id);
CREATE INDEX galley_lines_edited ON galley_lines (collection, locale, edited_at, id);
CREATE INDEX galley_lines_first_published ON galley_lines (collection, locale, first_published_at, id);
CREATE INDEX galley_lines_published ON galley_lines (collection, locale, published_at, id);

CREATE TABLE galley_versions (
    line           bigint NOT NULL,
    number         bigint NOT NULL,
    parent         bigint NOT NULL,
    created_at     bigint,
    blob           bigint NOT NULL,
    schema_version bigint NOT NULL,
    size           bigint NOT NULL,
    system         boolean NOT NULL,
    id             text NOT NULL,
    kind           text NOT NULL,
    author         text NOT NULL,
    checksum       bytea NOT NULL,
    details        text NOT NULL,
    signature      text COLLATE "C" NOT NULL,
    PRIMARY KEY (line, number)
);
CREATE INDEX galley_versions_signature ON galley_versions (line, signature, number) WHERE signature <> '';

CREATE FUNCTION galley_guard_version() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF EXISTS (SELECT 1 FROM galley_lines l JOIN galley_documents d ON d.id = l.document
               WHERE l.id = OLD.line AND d.immutable AND (TG_OP = 'DELETE' OR l.autosave <> OLD.number)) THEN
        RAISE EXCEPTION 'galley: this version belongs to an immutable collection' USING ERRCODE = 'GY001';
    END IF;
    RETURN CASE TG_OP WHEN 'DELETE' THEN OLD ELSE NEW END;
END $$;
CREATE TRIGGER galley_versions_guard BEFORE UPDATE OR DELETE ON galley_versions
FOR EACH ROW EXECUTE FUNCTION galley_guard_version();

CREATE TABLE galley_marks (
    line      bigint NOT NULL,
    version   bigint NOT NULL,
    pinned    boolean NOT NULL,
    viewed_at bigint,
    PRIMARY KEY (line, version)
);

CREATE TABLE galley_blobs (
    line   bigint NOT NULL,
    number bigint NOT NULL,
    base   bigint NOT NULL,
    codec  integer NOT NULL,
    data   bytea NOT NULL,
    PRIMARY KEY (line, number, base)
);
-- The data is compressed already.
ALTER TABLE galley_blobs ALTER data SET STORAGE EXTERNAL;

CREATE TABLE galley_snapshots (
    line         bigint NOT NULL,
    number       bigint NOT NULL,
    version      bigint NOT NULL,
    live_from    bigint,
    live_until   bigint,
    published_by text NOT NULL,
    release_id   text COLLATE "C" NOT NULL,
    PRIMARY KEY (line, number)
);
CREATE INDEX galley_snapshots_version ON galley_snapshots (line, version);
CREATE INDEX galley_snapshots_release ON galley_snapshots (release_id) WHERE release_id <> '';

CREATE TABLE galley_attachments (
    line       bigint NOT NULL,
    version    bigint NOT NULL,
    seq        bigint NOT NULL,
    id         text COLLATE "C" NOT NULL,
    kind       text NOT NULL,
    media_type text NOT NULL,
    metadata   text NOT NULL,
    author     text NOT NULL,
    created_at bigint,
    document   text COLLATE "C" NOT NULL,
    checksum   bytea NOT NULL,
    size       bigint NOT NULL,
    PRIMARY KEY (line, version, seq)
);
CREATE INDEX galley_attachments_id ON galley_attachments (line, id, version);
CREATE INDEX galley_attachments_file ON galley_attachments (document, checksum);

CREATE TABLE galley_files (
    document text COLLATE "C" NOT NULL,
    checksum bytea NOT NULL,
    size     bigint NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (document, checksum)
);
ALTER TABLE galley_files ALTER data SET STORAGE EXTERNAL;

CREATE TABLE galley_annotations (
    line       bigint NOT NULL,
    version    bigint NOT NULL,
    seq        bigint NOT NULL,
    id         text COLLATE "C" NOT NULL,
    kind       text NOT NULL,
    payload    text NOT NULL,
    field      text NOT NULL,
    span_start bigint NOT NULL,
    span_end   bigint NOT NULL,
    author     text NOT NULL,
    created_at bigint,
    PRIMARY KEY (line, version, seq)
);

CREATE TABLE galley_references (
    line              bigint NOT NULL,
    version           bigint NOT NULL,
    seq               bigint NOT NULL,
    kind              text NOT NULL,
    target            text COLLATE "C" NOT NULL,
    target_collection text COLLATE "C" NOT NULL,
    target_key        text COLLATE "C" NOT NULL,
    target_locale     text COLLATE "C" NOT NULL,
    target_version    bigint NOT NULL,
    extracted         boolean NOT NULL,
    excused           boolean NOT NULL,
    PRIMARY KEY (line, version, seq)
);
CREATE INDEX galley_references_target ON galley_references (target, target_locale, target_version);

CREATE TABLE galley_units (
    line       bigint NOT NULL,
    key        text COLLATE "C" NOT NULL,
    source     bytea NOT NULL,
    text       bytea NOT NULL,
    base       bytea NOT NULL,
    status     text NOT NULL,
    edited_by  text NOT NULL,
    edited_at  bigint NOT NULL,
    details    text NOT NULL,
    memory     text COLLATE "C" NOT NULL,
    PRIMARY KEY (line, key)
);
CREATE INDEX galley_units_memory ON galley_units (memory) WHERE memory <> '';

CREATE TABLE galley_branches (
    name        text COLLATE "C" PRIMARY KEY,
    id          text NOT NULL,
    owner       text NOT NULL,
    description text NOT NULL,
    state       text NOT NULL,
    created_at  bigint,
    closed_at   bigint
);

CREATE TABLE galley_reviews (
    branch       text COLLATE "C" NOT NULL,
    seq          bigint NOT NULL,
    reviewer     text NOT NULL,
    requested_by text NOT NULL,
    requested_at bigint,
    message      text NOT NULL,
    decision     text NOT NULL,
    comment      text NOT NULL,
    decided_at   bigint,
    seen         text NOT NULL,
    PRIMARY KEY (branch, seq)
);

CREATE TABLE galley_notifications (
    seq        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id         text COLLATE "C" NOT NULL,
    recipient  text COLLATE "C" NOT NULL,
    kind       text NOT NULL,
    document   text COLLATE "C" NOT NULL,
    collection text NOT NULL,
    key        text NOT NULL,
    locale     text NOT NULL,
    branch     text COLLATE "C" NOT NULL,
    actor      text NOT NULL,
    created_at bigint,
    is_read    boolean NOT NULL
);
CREATE UNIQUE INDEX galley_notifications_id ON galley_notifications (id);
CREATE INDEX galley_notifications_recipient ON galley_notifications (recipient, seq);
CREATE INDEX galley_notifications_unread ON galley_notifications (recipient, seq) WHERE NOT is_read;
CREATE INDEX galley_notifications_document ON galley_notifications (document);
CREATE INDEX galley_notifications_branch ON galley_notifications (branch) WHERE branch <> '';

CREATE TABLE galley_schedules (
    seq     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    id      text COLLATE "C" NOT NULL,
    due_at  bigint NOT NULL,
    branch  text COLLATE "C" NOT NULL,
    details text NOT NULL,
    failure text NOT NULL
);
CREATE UNIQUE INDEX galley_schedules_id ON galley_schedules (id);
CREATE INDEX galley_schedules_due ON galley_schedules (due_at, seq);
CREATE INDEX galley_schedules_branch ON galley_schedules (branch);

CREATE TABLE galley_schedule_items (
    schedule text COLLATE "C" NOT NULL,
    seq      bigint NOT NULL,
    line     bigint NOT NULL,
    version  bigint NOT NULL,
    PRIMARY KEY (schedule, seq)
);
CREATE INDEX galley_schedule_items_line ON galley_schedule_items (line, version);

-- collection and locale repeat the line's, so that an index can hold them.
CREATE TABLE galley_values (
    line       bigint NOT NULL,
    live       boolean NOT NULL,
    field      text COLLATE "C" NOT NULL,
    value      text COLLATE "C" NOT NULL,
    collection text COLLATE "C" NOT NULL,
    locale     text COLLATE "C" NOT NULL,
    PRIMARY KEY (line, live, field, value)
);
CREATE INDEX galley_values_order ON galley_values (collection, locale, field, value, line, live);

CREATE TABLE galley_feed (
    id      text PRIMARY KEY,
    trimmed bigint NOT NULL
);
INSERT INTO galley_feed VALUES (substr(md5(gen_random_uuid()::text), 1, 16), 0);

-- gist holds the heading and the commonest terms, and is small enough to stay in the row.
CREATE TABLE galley_texts (
    line  bigint PRIMARY KEY,
    gist  tsvector NOT NULL,
    terms tsvector NOT NULL
);
ALTER TABLE galley_texts ALTER gist SET STORAGE PLAIN;
CREATE INDEX galley_texts_terms ON galley_texts USING gin (terms) WITH (gin_pending_list_limit = 512);

CREATE TABLE galley_events (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    version    bigint NOT NULL,
    snapshot   bigint NOT NULL,
    created_at bigint,
    system     boolean NOT NULL,
    forced     boolean NOT NULL,
    kind       text NOT NULL,
    document   text COLLATE "C" NOT NULL,
    collection text COLLATE "C" NOT NULL,
    key        text COLLATE "C" NOT NULL,
    locale     text NOT NULL,
    branch     text NOT NULL,
    actor      text COLLATE "C" NOT NULL,
    note       text NOT NULL,
    visibility text NOT NULL,
    owner      text NOT NULL,
    team       text NOT NULL,
    position   bigint -- in the feed; given after the commit
);
CREATE INDEX galley_events_key ON galley_events (collection, key, id);
CREATE INDEX galley_events_time ON galley_events (created_at);
CREATE UNIQUE INDEX galley_events_position ON galley_events (position) WHERE position IS NOT NULL;
CREATE INDEX galley_events_waiting ON galley_events (id) WHERE position IS NULL;
