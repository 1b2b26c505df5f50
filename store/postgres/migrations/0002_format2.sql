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
