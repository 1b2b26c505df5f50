package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/galley/galley/store"
)

// Schema describes how to bring one kind of database up to date.
type Schema struct {
	// Files holds migrations/*.sql. The nth in order of name leads to format n.
	Files fs.FS
	// Exists is a query that counts the tables named galley_migrations.
	Exists     string
	ExistsArgs []any
	// Lock opens the migrating transaction. It must hold up every other process
	// that migrates the same tables.
	Lock func(ctx context.Context, tx *sql.Tx) error
}

const createMigrations = `CREATE TABLE IF NOT EXISTS galley_migrations (
	version INTEGER PRIMARY KEY, applied_at BIGINT NOT NULL)`

// Migrate applies the missing migrations in one transaction or, if apply is
// false, only checks that none is missing. A database that is up to date is not
// written to.
func (b *Backend) Migrate(ctx context.Context, schema Schema, apply bool) error {
	files, err := fs.Glob(schema.Files, "migrations/*.sql")
	if err != nil {
		return err
	}
	for {
		err := b.migrate(ctx, schema, files, apply)
		if !errors.Is(err, store.ErrRetry) {
			return err
		}
	}
}

func (b *Backend) migrate(ctx context.Context, schema Schema, files []string, apply bool) error {
	var have int
	err := b.transact(ctx, store.ModeView, func(t *tx) (err error) {
		have, err = t.format(ctx, schema, len(files))
		return err
	})
	if err != nil || have == len(files) {
		return err
	}
	if !apply {
		return fmt.Errorf("%w: it has format %d and this release needs %d; open it once with migrations allowed",
			store.ErrSchema, have, len(files))
	}
	// Not transact: its write lock needs a table that may not exist yet.
	sqlTx, err := b.db.BeginTx(ctx, b.txOptions(store.ModeWrite))
	if err != nil {
		return b.translate(ctx, err)
	}
	defer func() { _ = sqlTx.Rollback() }()
	if err := schema.Lock(ctx, sqlTx); err != nil {
		return b.translate(ctx, err)
	}
	t := &tx{Backend: b, sql: sqlTx, joined: true}
	if err := t.applyMigrations(ctx, schema, files); err != nil {
		return err
	}
	return b.translate(ctx, sqlTx.Commit())
}

func (t *tx) applyMigrations(ctx context.Context, schema Schema, files []string) error {
	if err := t.do(ctx, createMigrations); err != nil {
		return err
	}
	have, err := t.format(ctx, schema, len(files))
	if err != nil {
		return err
	}
	for i := have; i < len(files); i++ {
		script, err := fs.ReadFile(schema.Files, files[i])
		if err != nil {
			return err
		}
		if _, err := t.sql.ExecContext(ctx, string(script)); err != nil {
			return fmt.Errorf("apply %s: %w", files[i], t.translate(ctx, err))
		}
		const record = "INSERT INTO galley_migrations (version, applied_at) VALUES (?, ?)"
		if err := t.do(ctx, record, i+1, time.Now().UnixMicro()); err != nil {
			return err
		}
	}
	return nil
}

// format returns the database's format, and refuses one above known.
func (t *tx) format(ctx context.Context, schema Schema, known int) (int, error) {
	tables, err := one(ctx, t, intField[int], schema.Exists, schema.ExistsArgs...)
	if err != nil || tables == 0 {
		return 0, err
	}
	have, err := one(ctx, t, intField[int], "SELECT max(version) FROM galley_migrations")
	if err == nil && have > known {
		err = fmt.Errorf("%w: a newer release of Galley wrote it (format %d, and this release knows %d); upgrade Galley",
			store.ErrSchema, have, known)
	}
	return have, err
}
