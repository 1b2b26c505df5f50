package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/files/textfile"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/upgrade"
	"github.com/galley/galley/store"
)

// Report says what an import added, and how many documents the store had already.
type Report struct {
	Progress
	Skipped int
}

// LineError is a problem with one line of the input.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns Err.
func (e *LineError) Unwrap() error { return e.Err }

type importer struct {
	db       line.DB
	detach   bool
	progress func(Progress)
	report   Report

	lineNumber    int
	exported      bool     // a header has been read, and its end has not
	old           bool     // one has had format 1
	seen          endEntry // since that header
	document      *arrival
	pendingEvents []store.Event
	log           *priorLog // once events have come
}

// Import stores each document of the input whole, in a transaction of its own, until the first bad
// line. With detach, one whose parent is missing goes in without. The report covers what was done
// before an error too.
func Import(ctx context.Context, db line.DB, r io.Reader, detach bool, progress func(Progress)) (Report, error) {
	if err := db.Run(ctx, store.ModeRead, func(t *line.Txn) error { return t.Maintain(ctx) }); err != nil {
		return Report{}, err
	}
	m := &importer{db: db, detach: detach, progress: progress}
	readErr := m.read(ctx, r)
	// What went in before a bad line needs its references bound, and its branches upgraded, too.
	bindErr := m.write(ctx, func(t *line.Txn) error {
		if err := t.References().Bind(ctx); err != nil || !m.old {
			return err
		}
		return upgrade.Branches(ctx, t, "")
	})
	if readErr != nil {
		return m.report, readErr
	}
	return m.report, bindErr
}

func (m *importer) write(ctx context.Context, fn func(*line.Txn) error) error {
	return m.db.Run(ctx, store.ModeWrite, fn)
}

// maxLineBytes is enough for the largest content or attachment.
func maxLineBytes(e *line.Engine) int {
	largest := anchor.MaxFileBytes / 3 * 4
	for _, c := range e.Policies {
		largest = max(largest, c.MaxContentBytes)
	}
	return largest + 2<<20
}

func (m *importer) read(ctx context.Context, r io.Reader) error {
	limit := maxLineBytes(m.db.Engine)
	for next, err := range textfile.Lines(r, limit) {
		switch m.lineNumber = next.Number; {
		case errors.Is(err, textfile.ErrLineTooLong):
			err = fault.OverLimit("its length", limit, "bytes")
		case errors.Is(err, textfile.ErrEncoding):
			err = fault.Mark(fault.ErrInvalid, err)
		case err == nil:
			err = m.take(ctx, next.Text)
		}
		if err != nil {
			return m.atLine(err)
		}
	}
	if m.lineNumber == 0 {
		return fault.Errorf(fault.ErrInvalid, "the input is empty")
	}
	if err := m.flush(ctx); err != nil {
		return m.atLine(err)
	}
	if m.exported {
		return m.atLine(fault.Errorf(fault.ErrInvalid, "the export is cut off after this line"))
	}
	return nil
}

// atLine gives an error the line that is being read, unless it has one.
func (m *importer) atLine(err error) error {
	if _, has := errors.AsType[*LineError](err); has {
		return err
	}
	return &LineError{m.lineNumber, err}
}

func (m *importer) take(ctx context.Context, text []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	e, err := parseEntry(text)
	switch {
	case err != nil:
		return err
	case e.Event != nil:
		return m.takeEvent(ctx, *e.Event)
	case e.Galley != nil || e.Document != nil || e.End != nil || e.Branch != nil || e.Notification != nil || e.Schedule != nil:
	case m.document == nil:
		return fault.Errorf(fault.ErrInvalid, `this entry belongs to no document; a {"document":{...}} line must come first`)
	default:
		return m.document.take(e)
	}
	if err := m.flush(ctx); err != nil {
		return err
	}
	switch {
	case e.Branch != nil:
		return m.write(ctx, func(t *line.Txn) error { return adoptBranch(ctx, t, *e.Branch) })
	case e.Schedule != nil:
		return m.write(ctx, func(t *line.Txn) error { return adoptSchedule(ctx, t, *e.Schedule, m.exported) })
	case e.Notification != nil:
		return m.write(ctx, func(t *line.Txn) error { return adoptNotification(ctx, t, *e.Notification) })
	case e.Document != nil:
		m.seen.Documents++
		m.document, err = newArrival(m.db.Engine, *e.Document, m.lineNumber, m.exported)
		return err
	case e.End != nil:
		if m.exported = false; *e.End != m.seen {
			return fault.Errorf(fault.ErrInvalid, "the export had %d documents and %d events, and the input has %d and %d",
				e.End.Documents, e.End.Events, m.seen.Documents, m.seen.Events)
		}
	case m.exported:
		return fault.Errorf(fault.ErrInvalid, "the export before this line is cut off")
	case e.Galley.Format < 1 || e.Galley.Format > format:
		return fault.Errorf(fault.ErrInvalid, "the export has format %d, and this release reads 1 to %d", e.Galley.Format, format)
	default:
		m.exported, m.seen, m.log = true, endEntry{}, nil
		m.old = m.old || e.Galley.Format == 1
	}
	return nil
}

// flush stores what has been read. A document waits for the line after its last, so
// that one entry too many is noticed in time.
func (m *importer) flush(ctx context.Context) error {
	if len(m.pendingEvents) > 0 {
		return m.flushEvents(ctx)
	}
	a := m.document
	if m.document = nil; a == nil {
		return nil
	}
	if err := m.flushDocument(ctx, a); err != nil {
		return &LineError{a.firstLine, fmt.Errorf("%s: %w", address.Ref(address.Of(a.Document)), err)}
	}
	m.progress(m.report.Progress)
	return nil
}

func (m *importer) flushDocument(ctx context.Context, a *arrival) error {
	if err := a.finish(); err != nil {
		return err
	}
	var added bool
	err := m.write(ctx, func(t *line.Txn) (err error) {
		added, err = a.adopt(ctx, t, m.detach)
		return err
	})
	if err != nil {
		return err
	}
	if added {
		m.report.Documents++
		m.report.Versions += a.Versions()
	} else {
		m.report.Skipped++
	}
	return nil
}
