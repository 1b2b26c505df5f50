CREATE TABLE galley_replaced_texts (
    seq         bigint GENERATED ALWAYS AS IDENTITY,
    line        bigint NOT NULL,
    edited_at   bigint NOT NULL,
    replaced_at bigint NOT NULL,
    key         text COLLATE "C" NOT NULL,
    status      text NOT NULL,
    edited_by   text NOT NULL,
    replaced_by text NOT NULL,
    source      bytea NOT NULL,
    text        bytea NOT NULL,
    PRIMARY KEY (line, seq)
);
CREATE INDEX galley_replaced_texts_key ON galley_replaced_texts (line, key, seq);

ALTER TABLE galley_collections ADD COLUMN declaration text NOT NULL DEFAULT '';

-- A process of format 1 that is still running is refused its writes. It does not name the column
-- format when it inserts, and so gets a default that fails; the rows that exist keep the first
-- default, without being rewritten. Nor does it raise a line's revision when it updates that.
CREATE FUNCTION galley_refuse_old_write() RETURNS smallint LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'a newer release of Galley has migrated the database; restart this process with that release' USING ERRCODE = 'GY002';
END $$;
CREATE FUNCTION galley_guard_line() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM galley_refuse_old_write();
    RETURN NULL;
END $$;

-- The tables come in the order in which a write locks them.
ALTER TABLE galley_collections ADD COLUMN format smallint NOT NULL DEFAULT 1;
ALTER TABLE galley_collections ALTER format SET DEFAULT galley_refuse_old_write();
ALTER TABLE galley_schedules ADD COLUMN format smallint NOT NULL DEFAULT 1;
ALTER TABLE galley_schedules ALTER format SET DEFAULT galley_refuse_old_write();
ALTER TABLE galley_branches ADD COLUMN format smallint NOT NULL DEFAULT 1;
ALTER TABLE galley_branches ALTER format SET DEFAULT galley_refuse_old_write();
ALTER TABLE galley_documents ADD COLUMN format smallint NOT NULL DEFAULT 1;
ALTER TABLE galley_documents ALTER format SET DEFAULT galley_refuse_old_write();
ALTER TABLE galley_lines ADD COLUMN revision bigint NOT NULL DEFAULT 0;
CREATE TRIGGER galley_lines_format AFTER UPDATE OF updated_at ON galley_lines
FOR EACH ROW WHEN (NEW.revision = OLD.revision) EXECUTE FUNCTION galley_guard_line();
ALTER TABLE galley_events ADD COLUMN format smallint NOT NULL DEFAULT 1;
ALTER TABLE galley_events ALTER format SET DEFAULT galley_refuse_old_write();

ALTER TABLE galley_lines ADD COLUMN imported text NOT NULL DEFAULT '';
