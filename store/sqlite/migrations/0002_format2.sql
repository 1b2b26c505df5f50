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
