-- Times are microseconds since 1970, UTC. A version or snapshot number of 0 means none.

CREATE TABLE galley_collections (
    name      TEXT PRIMARY KEY,
    immutable INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE galley_documents (
    id            TEXT PRIMARY KEY,
    collection    TEXT NOT NULL,
    key           TEXT NOT NULL,
    immutable     INTEGER NOT NULL,
    created_at    INTEGER,
    parent        TEXT NOT NULL,
    position      INTEGER NOT NULL,
    archived_with TEXT NOT NULL,
    archived_at   INTEGER,
    visibility    TEXT NOT NULL,
    owner         TEXT NOT NULL,
    team          TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE UNIQUE INDEX galley_documents_key ON galley_documents (collection, key);
-- Not unique: moving a document shifts its siblings, under the lock of their parent.
CREATE INDEX galley_documents_parent ON galley_documents (parent, position, id) WHERE parent <> '';

CREATE TABLE galley_aliases (
    name     TEXT NOT NULL,
    document TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX galley_aliases_name ON galley_aliases (name);
CREATE INDEX galley_aliases_document ON galley_aliases (document);

CREATE TABLE galley_lines (
    id                 INTEGER PRIMARY KEY AUTOINCREMENT,
    document           TEXT NOT NULL,
    locale             TEXT NOT NULL,
    branch             TEXT NOT NULL,
    draft              INTEGER NOT NULL,
    live               INTEGER NOT NULL,
    published          INTEGER NOT NULL,
    latest             INTEGER NOT NULL,
    autosave           INTEGER NOT NULL,
    last_version       INTEGER NOT NULL,
    last_snapshot      INTEGER NOT NULL,
    token              TEXT NOT NULL,
    edited_at          INTEGER,
    edited_by          TEXT NOT NULL,
    updated_at         INTEGER,
    first_published_at INTEGER,
    published_at       INTEGER,
    shelved            INTEGER NOT NULL,
    anchored           INTEGER NOT NULL,
    live_token         TEXT NOT NULL,
    fork               INTEGER NOT NULL,
    base               INTEGER NOT NULL,
    merged             INTEGER NOT NULL,
    merged_as          INTEGER NOT NULL,
    closed             INTEGER NOT NULL,
    indexed_by         TEXT NOT NULL,
    work               INTEGER NOT NULL,
    -- These two repeat the document's, so that an index can hold them.
    collection         TEXT NOT NULL,
    created_at         INTEGER
) STRICT;
CREATE UNIQUE INDEX galley_lines_document ON galley_lines (document, branch, locale);
CREATE INDEX galley_lines_branch ON galley_lines (branch, id) WHERE branch <> '';
CREATE INDEX galley_lines_created ON galley_lines (collection, locale, created_at);
CREATE INDEX galley_lines_edited ON galley_lines (collection, locale, edited_at);
CREATE INDEX galley_lines_first_published ON galley_lines (collection, locale, first_published_at);
CREATE INDEX galley_lines_published ON galley_lines (collection, locale, published_at);

CREATE TABLE galley_versions (
    line           INTEGER NOT NULL,
    number         INTEGER NOT NULL,
    id             TEXT NOT NULL,
    parent         INTEGER NOT NULL,
    kind           TEXT NOT NULL,
    author         TEXT NOT NULL,
    system         INTEGER NOT NULL,
    created_at     INTEGER,
    blob           INTEGER NOT NULL,
    schema_version INTEGER NOT NULL,
    size           INTEGER NOT NULL,
    checksum       BLOB NOT NULL,
    details        TEXT NOT NULL,
    signature      TEXT NOT NULL,
    PRIMARY KEY (line, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_versions_signature ON galley_versions (line, signature, number) WHERE signature <> '';

CREATE TRIGGER galley_versions_no_update BEFORE UPDATE ON galley_versions
WHEN EXISTS (SELECT 1 FROM galley_lines l JOIN galley_documents d ON d.id = l.document
             WHERE l.id = OLD.line AND d.immutable AND l.autosave <> OLD.number)
BEGIN SELECT RAISE(ABORT, 'galley: this version belongs to an immutable collection'); END;

CREATE TRIGGER galley_versions_no_delete BEFORE DELETE ON galley_versions
WHEN EXISTS (SELECT 1 FROM galley_lines l JOIN galley_documents d ON d.id = l.document
             WHERE l.id = OLD.line AND d.immutable)
BEGIN SELECT RAISE(ABORT, 'galley: this version belongs to an immutable collection'); END;

-- REPLACE deletes a row without firing the trigger above.
CREATE TRIGGER galley_versions_no_replace BEFORE INSERT ON galley_versions
WHEN EXISTS (SELECT 1 FROM galley_versions v WHERE v.line = NEW.line AND v.number = NEW.number)
 AND EXISTS (SELECT 1 FROM galley_lines l JOIN galley_documents d ON d.id = l.document
             WHERE l.id = NEW.line AND d.immutable)
BEGIN SELECT RAISE(ABORT, 'galley: this version belongs to an immutable collection'); END;

CREATE TABLE galley_marks (
    line      INTEGER NOT NULL,
    version   INTEGER NOT NULL,
    pinned    INTEGER NOT NULL,
    viewed_at INTEGER,
    PRIMARY KEY (line, version)
) STRICT, WITHOUT ROWID;

-- A rowid table: those pack large values more tightly.
CREATE TABLE galley_blobs (
    line   INTEGER NOT NULL,
    number INTEGER NOT NULL,
    base   INTEGER NOT NULL,
    codec  INTEGER NOT NULL,
    data   BLOB NOT NULL,
    PRIMARY KEY (line, number, base)
) STRICT;

CREATE TABLE galley_snapshots (
    line         INTEGER NOT NULL,
    number       INTEGER NOT NULL,
    version      INTEGER NOT NULL,
    published_by TEXT NOT NULL,
    release_id   TEXT NOT NULL,
    live_from    INTEGER,
    live_until   INTEGER,
    PRIMARY KEY (line, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_snapshots_version ON galley_snapshots (line, version);
CREATE INDEX galley_snapshots_release ON galley_snapshots (release_id) WHERE release_id <> '';

CREATE TABLE galley_attachments (
    line       INTEGER NOT NULL,
    version    INTEGER NOT NULL,
    seq        INTEGER NOT NULL,
    id         TEXT NOT NULL,
    kind       TEXT NOT NULL,
    media_type TEXT NOT NULL,
    metadata   TEXT NOT NULL,
    author     TEXT NOT NULL,
    created_at INTEGER,
    document   TEXT NOT NULL,
    checksum   BLOB NOT NULL,
    size       INTEGER NOT NULL,
    PRIMARY KEY (line, version, seq)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_attachments_id ON galley_attachments (line, id, version);
CREATE INDEX galley_attachments_file ON galley_attachments (document, checksum);

CREATE TABLE galley_files (
    document TEXT NOT NULL,
    checksum BLOB NOT NULL,
    size     INTEGER NOT NULL,
    data     BLOB NOT NULL,
    PRIMARY KEY (document, checksum)
) STRICT;

CREATE TABLE galley_annotations (
    line       INTEGER NOT NULL,
    version    INTEGER NOT NULL,
    seq        INTEGER NOT NULL,
    id         TEXT NOT NULL,
    kind       TEXT NOT NULL,
    payload    TEXT NOT NULL,
    field      TEXT NOT NULL,
    span_start INTEGER NOT NULL,
    span_end   INTEGER NOT NULL,
    author     TEXT NOT NULL,
    created_at INTEGER,
    PRIMARY KEY (line, version, seq)
) STRICT, WITHOUT ROWID;

CREATE TABLE galley_references (
    line              INTEGER NOT NULL,
    version           INTEGER NOT NULL,
    seq               INTEGER NOT NULL,
    kind              TEXT NOT NULL,
    target            TEXT NOT NULL,
    target_collection TEXT NOT NULL,
    target_key        TEXT NOT NULL,
    target_locale     TEXT NOT NULL,
    target_version    INTEGER NOT NULL,
    extracted         INTEGER NOT NULL,
    excused           INTEGER NOT NULL,
    PRIMARY KEY (line, version, seq)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_references_target ON galley_references (target, target_locale, target_version);

CREATE TABLE galley_units (
    line       INTEGER NOT NULL,
    key        TEXT NOT NULL,
    source     BLOB NOT NULL,
    text       BLOB NOT NULL,
    base       BLOB NOT NULL,
    status     TEXT NOT NULL,
    edited_by  TEXT NOT NULL,
    edited_at  INTEGER NOT NULL,
    details    TEXT NOT NULL,
    memory     TEXT NOT NULL,
    PRIMARY KEY (line, key)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_units_memory ON galley_units (memory) WHERE memory <> '';

CREATE TABLE galley_branches (
    name        TEXT PRIMARY KEY,
    id          TEXT NOT NULL,
    owner       TEXT NOT NULL,
    description TEXT NOT NULL,
    state       TEXT NOT NULL,
    created_at  INTEGER,
    closed_at   INTEGER
) STRICT, WITHOUT ROWID;

CREATE TABLE galley_reviews (
    branch       TEXT NOT NULL,
    seq          INTEGER NOT NULL,
    reviewer     TEXT NOT NULL,
    requested_by TEXT NOT NULL,
    requested_at INTEGER,
    message      TEXT NOT NULL,
    decision     TEXT NOT NULL,
    comment      TEXT NOT NULL,
    decided_at   INTEGER,
    seen         TEXT NOT NULL,
    PRIMARY KEY (branch, seq)
) STRICT, WITHOUT ROWID;

CREATE TABLE galley_notifications (
    seq        INTEGER PRIMARY KEY AUTOINCREMENT,
    id         TEXT NOT NULL,
    recipient  TEXT NOT NULL,
    kind       TEXT NOT NULL,
    document   TEXT NOT NULL,
    collection TEXT NOT NULL,
    key        TEXT NOT NULL,
    locale     TEXT NOT NULL,
    branch     TEXT NOT NULL,
    actor      TEXT NOT NULL,
    created_at INTEGER,
    is_read    INTEGER NOT NULL
) STRICT;
CREATE UNIQUE INDEX galley_notifications_id ON galley_notifications (id);
CREATE INDEX galley_notifications_recipient ON galley_notifications (recipient, seq);
CREATE INDEX galley_notifications_unread ON galley_notifications (recipient, seq) WHERE NOT is_read;
CREATE INDEX galley_notifications_document ON galley_notifications (document);
CREATE INDEX galley_notifications_branch ON galley_notifications (branch) WHERE branch <> '';

CREATE TABLE galley_schedules (
    seq     INTEGER PRIMARY KEY AUTOINCREMENT,
    id      TEXT NOT NULL,
    due_at  INTEGER NOT NULL,
    branch  TEXT NOT NULL,
    details TEXT NOT NULL,
    failure TEXT NOT NULL
) STRICT;
CREATE UNIQUE INDEX galley_schedules_id ON galley_schedules (id);
CREATE INDEX galley_schedules_due ON galley_schedules (due_at, seq);
CREATE INDEX galley_schedules_branch ON galley_schedules (branch);

CREATE TABLE galley_schedule_items (
    schedule TEXT NOT NULL,
    seq      INTEGER NOT NULL,
    line     INTEGER NOT NULL,
    version  INTEGER NOT NULL,
    PRIMARY KEY (schedule, seq)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_schedule_items_line ON galley_schedule_items (line, version);

-- collection and locale repeat the line's, so that an index can hold them.
CREATE TABLE galley_values (
    line       INTEGER NOT NULL,
    live       INTEGER NOT NULL,
    field      TEXT NOT NULL,
    value      TEXT NOT NULL,
    collection TEXT NOT NULL,
    locale     TEXT NOT NULL,
    PRIMARY KEY (line, live, field, value)
) STRICT, WITHOUT ROWID;
CREATE INDEX galley_values_order ON galley_values (collection, locale, field, value, line, live);

CREATE TABLE galley_feed (
    id      TEXT NOT NULL,
    trimmed INTEGER NOT NULL
) STRICT;
INSERT INTO galley_feed VALUES (lower(hex(randomblob(8))), 0);

-- The rowid is the line. Galley makes the terms, so the tokenizer only splits at spaces.
CREATE VIRTUAL TABLE galley_texts USING fts5 (heading, body, tokenize = 'ascii');
INSERT INTO galley_texts (galley_texts, rank) VALUES ('secure-delete', 1);
INSERT INTO galley_texts (galley_texts, rank) VALUES ('rank', 'bm25(10.0, 1.0)');

-- Not AUTOINCREMENT, which would write one more page in each commit. galley_feed keeps IDs
-- from being used again.
CREATE TABLE galley_events (
    id         INTEGER PRIMARY KEY,
    kind       TEXT NOT NULL,
    document   TEXT NOT NULL,
    collection TEXT NOT NULL,
    key        TEXT NOT NULL,
    locale     TEXT NOT NULL,
    branch     TEXT NOT NULL,
    version    INTEGER NOT NULL,
    snapshot   INTEGER NOT NULL,
    actor      TEXT NOT NULL,
    system     INTEGER NOT NULL,
    forced     INTEGER NOT NULL,
    created_at INTEGER,
    note       TEXT NOT NULL,
    visibility TEXT NOT NULL,
    owner      TEXT NOT NULL,
    team       TEXT NOT NULL
) STRICT;
CREATE INDEX galley_events_key ON galley_events (collection, key);
CREATE INDEX galley_events_time ON galley_events (created_at);
