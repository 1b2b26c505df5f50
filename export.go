package galley

import (
	"context"
	"io"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/transfer"
)

// Progress counts what a long operation has done so far.
type Progress struct {
	Documents int
	Versions  int
	Events    int
}

// ExportOptions are the options of [Store.Export].
type ExportOptions struct {
	// Refs, if set, limits the export to these documents, in all their locales and
	// with all that they own.
	Refs []Ref
	// Progress, if set, is called after each document and each batch of events.
	Progress func(Progress)
}

// Export writes one consistent state of the store as JSON Lines, with history,
// snapshots, anchored data and events, and returns the totals. It streams, does not
// hold up writers, and gives the same bytes for the same state on either database.
// It gives [ErrCorrupt] rather than leave out what is damaged, or write what could
// not be imported.
func (s *Store) Export(ctx context.Context, w io.Writer, opts *ExportOptions) (Progress, error) {
	o := orZero(opts)
	started := false
	done, err := view(ctx, s, "export", Ref{}, func(t *line.Txn) (transfer.Progress, error) {
		if started { // a standby may cancel a long read, and w cannot be rewound
			return transfer.Progress{}, fault.Errorf(ErrConflict, "the database cancelled the read; export again")
		}
		started = true
		return transfer.Export(ctx, t, w, convert(o.Refs, addressOf), reportTo(o.Progress))
	})
	return Progress(done), err
}

// ImportOptions are the options of [Store.Import].
type ImportOptions struct {
	// Detach imports a document whose parent is neither in the store nor earlier in
	// the input without a parent, instead of refusing it.
	Detach bool
	// Progress, if set, is called after each document and each batch of events.
	Progress func(Progress)
}

// ImportReport says what an import did, up to its error if it had one.
type ImportReport struct {
	Progress     // what was added
	Skipped  int // documents that the store had already
	// Check is the closing check of the whole store.
	Check Report
}

// LineError is a problem with one line of a file.
type LineError struct {
	Line int // from 1
	Err  error
}

func (e *LineError) Error() string { return (*transfer.LineError)(e).Error() }

// Unwrap returns Err.
func (e *LineError) Unwrap() error { return e.Err }

// Import reads JSON Lines: either an export, which it restores exactly, or a host's
// own content and history in the same format, for which it fills in IDs, numbers and
// signatures. No collection's hook runs.
//
// Each document goes in whole, in its own transaction. The first bad line stops the
// import with a [LineError]. What the store has already is skipped, so the same
// input can be run again; another document under the same key gives [ErrExists], and so
// does one with versions, snapshots or units that the store has never had.
func (s *Store) Import(ctx context.Context, r io.Reader, opts *ImportOptions) (ImportReport, error) {
	o := orZero(opts)
	done, err := transfer.Import(ctx, s.db, r, o.Detach, reportTo(o.Progress))
	report := ImportReport{Progress: Progress(done.Progress), Skipped: done.Skipped}
	if err != nil {
		return report, describe(err, "import", Ref{})
	}
	report.Check, err = s.Check(ctx, nil)
	return report, err
}

// reportTo passes progress on to the host, if that asks for it.
func reportTo(host func(Progress)) func(transfer.Progress) {
	return func(p transfer.Progress) {
		if host != nil {
			host(Progress(p))
		}
	}
}
