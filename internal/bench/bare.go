package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"

	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/bench/dbopen"
)

// bare is the least that could be called history: one table, a full copy for each save, prepared statements,
// and no check of any kind.
type bare struct {
	inProcess
	db     *sql.DB
	stmts  map[string]*sql.Stmt
	newest map[string]int
}

func openBare(ctx context.Context, location string) (subject, error) {
	db, err := dbopen.Pool(location)
	if err != nil {
		return nil, err
	}
	b := &bare{db: db, stmts: map[string]*sql.Stmt{}, newest: map[string]int{}}
	_, err = db.ExecContext(ctx, "CREATE TABLE revisions (doc TEXT, n INTEGER, published BOOLEAN, content TEXT, PRIMARY KEY (doc, n))")
	const insert = "INSERT INTO revisions VALUES ($1, $2, FALSE, $3)"
	for op, query := range map[string]string{
		opCreate: insert, opSave: insert,
		opRestore:     "INSERT INTO revisions SELECT doc, $2, FALSE, content FROM revisions WHERE doc = $1 AND n = $3",
		opPublish:     "UPDATE revisions SET published = TRUE WHERE doc = $1 AND n = $2",
		opReadLive:    "SELECT content FROM revisions WHERE doc = $1 AND published ORDER BY n DESC LIMIT 1",
		opReadDraft:   "SELECT content FROM revisions WHERE doc = $1 ORDER BY n DESC LIMIT 1",
		opReadVersion: "SELECT content FROM revisions WHERE doc = $1 AND n = $2",
		opList:        "SELECT n FROM revisions WHERE doc = $1 ORDER BY n DESC LIMIT 20",
	} {
		if err == nil {
			b.stmts[op], err = db.PrepareContext(ctx, query)
		}
	}
	return b, err
}

func (b *bare) do(ctx context.Context, c call) (a answer, err error) {
	var content []byte
	var versions []int
	stmt := b.stmts[c.Op]
	a = measure(func() {
		switch c.Op {
		case opCreate, opSave:
			b.newest[c.Doc]++
			text, _ := json.Marshal(c.Page) // strings always marshal
			err = b.write(ctx, stmt, c.Doc, b.newest[c.Doc], string(text))
		case opRestore:
			b.newest[c.Doc]++
			err = b.write(ctx, stmt, c.Doc, b.newest[c.Doc], c.Version)
		case opPublish:
			err = b.write(ctx, stmt, c.Doc, b.newest[c.Doc])
		case opReadLive, opReadDraft:
			err = stmt.QueryRowContext(ctx, c.Doc).Scan(&content)
		case opReadVersion:
			err = stmt.QueryRowContext(ctx, c.Doc, c.Version).Scan(&content)
		case opList:
			versions, err = numbers(ctx, stmt, c.Doc)
		}
	})
	if a.Version, a.Versions = b.newest[c.Doc], versions; content != nil {
		var page corpus.Page
		err = json.Unmarshal(content, &page)
		a.Digest = digest(page)
	}
	return a, err
}

func (b *bare) write(ctx context.Context, stmt *sql.Stmt, args ...any) error {
	tx, err := b.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if _, err := tx.StmtContext(ctx, stmt).ExecContext(ctx, args...); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

func numbers(ctx context.Context, stmt *sql.Stmt, doc string) (all []int, err error) {
	rows, err := stmt.QueryContext(ctx, doc)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for n := 0; rows.Next() && err == nil; all = append(all, n) {
		err = rows.Scan(&n)
	}
	return all, errors.Join(err, rows.Err())
}

func (b *bare) forget(ctx context.Context, _ []string) error {
	_, err := b.db.ExecContext(ctx, "DELETE FROM revisions")
	return err
}

func (b *bare) close() error { return b.db.Close() }
