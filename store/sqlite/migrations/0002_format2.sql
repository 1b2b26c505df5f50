CREATE TABLE galley_replaced_texts (
    seq         INTEGER PRIMARY KEY AUTOINCREMENT,
    line        INTEGER NOT NULL,
    key         TEXT NOT NULL,
    status      TEXT NOT NULL,
    edited_by   TEXT NOT NULL,
    edited_at   INTEGER NOT NULL,
    replaced_by TEXT NOT NULL,
    replaced_at INTEGER NOT NULL,
    -- These come last, so that the others can be read without them.
    source      BLOB NOT NULL,
    text        BLOB NOT NULL
) STRICT;
CREATE INDEX galley_replaced_texts_line ON galley_replaced_texts (line, seq);
CREATE INDEX galley_replaced_texts_key ON galley_replaced_texts (line, key, seq);

ALTER TABLE galley_collections ADD COLUMN declaration TEXT NOT NULL DEFAULT '';
ALTER TABLE galley_lines ADD COLUMN imported TEXT NOT NULL DEFAULT '';

-- A process of format 1 that is still running is refused its writes. It does not name the column
-- format when it inserts, and does not raise a line's revision when it updates that.
ALTER TABLE galley_collections ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE galley_schedules ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE galley_branches ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE galley_documents ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE galley_lines ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE galley_events ADD COLUMN format INTEGER NOT NULL DEFAULT 1;

-- This table stays empty. The triggers fail by its check, because that process would take the
-- error of a RAISE to mean that history is immutable.
CREATE TABLE galley_old_writes (
    format INTEGER CONSTRAINT "a newer release of Galley has migrated the database; restart this process with that release" CHECK (FALSE)
) STRICT;

CREATE TRIGGER galley_collections_format BEFORE INSERT ON galley_collections WHEN NEW.format < 2
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
CREATE TRIGGER galley_schedules_format BEFORE INSERT ON galley_schedules WHEN NEW.format < 2
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
CREATE TRIGGER galley_branches_format BEFORE INSERT ON galley_branches WHEN NEW.format < 2
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
CREATE TRIGGER galley_documents_format BEFORE INSERT ON galley_documents WHEN NEW.format < 2
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
CREATE TRIGGER galley_lines_format BEFORE UPDATE OF updated_at ON galley_lines WHEN NEW.revision = OLD.revision
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
CREATE TRIGGER galley_events_format BEFORE INSERT ON galley_events WHEN NEW.format < 2
BEGIN INSERT INTO galley_old_writes VALUES (1); END;
