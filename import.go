package galley

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/galley/galley/internal/files/textfile"
	"github.com/galley/galley/store"
)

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

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns Err.
func (e *LineError) Unwrap() error { return e.Err }

// Import reads JSON Lines: either an export, which it restores exactly, or a host's
// own content and history in the same format, for which it fills in IDs, numbers and
// signatures. No collection's hook runs.
//
// Each document goes in whole, in its own transaction. The first bad line stops the
// import with a [LineError]. What the store has already is skipped, so the same
// input can be run again; another document under the same key gives [ErrExists].
func (s *Store) Import(ctx context.Context, r io.Reader, opts *ImportOptions) (ImportReport, error) {
	m := &importer{Store: s, ImportOptions: orZero(opts)}
	err := s.run(ctx, store.ModeRead, func(t *txn) error { return t.maintain(ctx) })
	if err == nil {
		// What went in before a bad line needs its references bound too.
		err = cmp.Or(m.read(ctx, r), s.run(ctx, store.ModeWrite, func(t *txn) error { return t.References().Bind(ctx) }))
	}
	if err != nil {
		return m.report, describe(err, "import", Ref{})
	}
	m.report.Check, err = s.Check(ctx, nil)
	return m.report, err
}

type importer struct {
	*Store
	ImportOptions
	report ImportReport

	line          int
	exported      bool     // a header has been read, and its end has not
	seen          endEntry // since that header
	document      *arrival
	pendingEvents []store.Event
	log           *priorLog // once events have come
}

// maxLineBytes is enough for the largest content or attachment.
func (s *shared) maxLineBytes() int {
	largest := maxAttachmentBytes / 3 * 4
	for _, c := range s.collections {
		largest = max(largest, c.MaxContentBytes)
	}
	return largest + 2<<20
}

func (m *importer) read(ctx context.Context, r io.Reader) error {
	for line, err := range textfile.Lines(r, m.maxLineBytes()) {
		switch m.line = line.Number; {
		case errors.Is(err, textfile.ErrLineTooLong):
			err = &LimitError{"its length", m.maxLineBytes(), "bytes"}
		case errors.Is(err, textfile.ErrEncoding):
			err = failure{ErrInvalid, err}
		case err == nil:
			err = cmp.Or(ctx.Err(), m.take(ctx, line.Text))
		}
		if err != nil {
			return atLine(m.line, err)
		}
	}
	if m.line == 0 {
		return failf(ErrInvalid, "the input is empty")
	}
	if err := m.flush(ctx); err != nil || !m.exported {
		return atLine(m.line, err)
	}
	return atLine(m.line, failf(ErrInvalid, "the export is cut off after this line"))
}

// atLine gives an error a line, unless it has one.
func atLine(line int, err error) error {
	if _, has := errors.AsType[*LineError](err); has || err == nil {
		return err
	}
	return &LineError{line, err}
}

func (m *importer) take(ctx context.Context, text []byte) error {
	e, err := parseEntry(text)
	switch {
	case err != nil:
		return err
	case e.Event != nil:
		return m.takeEvent(ctx, *e.Event)
	case e.Galley != nil || e.Document != nil || e.End != nil || e.Branch != nil || e.Notification != nil || e.Schedule != nil:
	case m.document == nil:
		return failf(ErrInvalid, `this entry belongs to no document; a {"document":{...}} line must come first`)
	default:
		return m.document.take(e)
	}
	if err := m.flush(ctx); err != nil {
		return err
	}
	switch {
	case e.Branch != nil:
		return m.run(ctx, store.ModeWrite, func(t *txn) error { return t.adoptBranch(ctx, *e.Branch) })
	case e.Schedule != nil:
		return m.run(ctx, store.ModeWrite, func(t *txn) error { return t.adoptSchedule(ctx, *e.Schedule, m.exported) })
	case e.Notification != nil:
		return m.run(ctx, store.ModeWrite, func(t *txn) error { return t.adoptNotification(ctx, *e.Notification) })
	case e.Document != nil:
		m.seen.Documents++
		m.document, err = m.newArrival(*e.Document, m.line, m.exported)
		return err
	case e.End != nil:
		if m.exported = false; *e.End != m.seen {
			return failf(ErrInvalid, "the export had %d documents and %d events, and the input has %d and %d",
				e.End.Documents, e.End.Events, m.seen.Documents, m.seen.Events)
		}
	case m.exported:
		return failf(ErrInvalid, "the export before this line is cut off")
	case e.Galley.Format != exportFormat:
		return failf(ErrInvalid, "the export has format %d, and this release reads %d", e.Galley.Format, exportFormat)
	default:
		m.exported, m.seen, m.log = true, endEntry{}, nil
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
	var added bool
	err := a.finish()
	if err == nil {
		err = m.run(ctx, store.ModeWrite, func(t *txn) (err error) {
			added, err = t.adopt(ctx, a, m.Detach)
			return err
		})
	}
	if err != nil {
		return &LineError{a.firstLine, fmt.Errorf("%s: %w", Ref(addressOf(a.Document)), err)}
	}
	if !added {
		m.report.Skipped++
	} else {
		m.report.Documents++
		for _, h := range a.lines {
			m.report.Versions += len(h.versions)
		}
	}
	m.progress()
	return nil
}

func (m *importer) progress() {
	if m.Progress != nil {
		m.Progress(m.report.Progress)
	}
}

func (m *importer) takeEvent(ctx context.Context, e eventEntry) error {
	event := store.Event{
		Kind: string(e.Kind), Document: e.ID, Address: store.Address{Collection: e.Collection, Key: e.Key, Locale: e.Locale, Branch: e.Branch},
		Version: e.Version, Snapshot: e.Snapshot, Actor: e.Actor, System: e.System, Forced: e.Forced, At: instant(e.At), Note: e.Detail,
	}
	var err error
	event.Audience, err = e.stored()
	err = cmp.Or(err, checkName("the event's kind", event.Kind, maxNameBytes), checkFields("event", e.ID, e.Collection, e.Key, e.Locale, e.Branch, e.Actor))
	if err = cmp.Or(err, checkMessage("the event's detail", e.Detail)); err == nil && event.At.IsZero() {
		err = failf(ErrInvalid, `the event has no "at"`)
	}
	if err == nil && (m.document != nil || len(m.pendingEvents) >= batchSize) {
		err = m.flush(ctx)
	}
	m.pendingEvents, m.seen.Events = append(m.pendingEvents, event), m.seen.Events+1
	return err
}

func (m *importer) flushEvents(ctx context.Context) error {
	events := m.pendingEvents
	m.pendingEvents = nil
	err := m.run(ctx, store.ModeRead, func(t *txn) (err error) {
		if m.log == nil {
			m.log, err = t.priorLog(ctx)
		}
		if err == nil {
			events, err = m.log.lacking(ctx, t, events)
		}
		return err
	})
	if err == nil {
		err = m.run(ctx, store.ModeWrite, func(t *txn) error { return each(ctx, events, t.Events().Append) })
	}
	if err == nil {
		m.report.Events += len(events)
		m.progress()
	}
	return err
}
