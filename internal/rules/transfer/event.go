package transfer

import (
	"context"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/store"
)

// This file exports and imports events.

func (x *exporter) events(ctx context.Context) error {
	filter := store.EventFilter{Documents: x.chosen, Ascending: true, Limit: page.MaxSize}
	for {
		events, err := x.t.Events().List(ctx, filter)
		if err != nil || len(events) == 0 {
			return err
		}
		for _, e := range events {
			err := x.put(entry{Event: &eventEntry{
				e.Kind, nameEntry{e.Document, e.Collection, e.Key}, e.Locale, e.Branch,
				e.Version, e.Snapshot, e.Actor, e.System, e.Forced, e.At, e.Note, document.Audience(e.Audience),
			}})
			if err != nil {
				return err
			}
			filter.After = e.ID
		}
		x.done.Events += len(events)
		x.progress(x.done)
	}
}

// record checks an event, and returns it as it is stored.
func (e eventEntry) record() (r store.Event, err error) {
	r = store.Event{
		Kind: e.Kind, Document: e.ID, Address: store.Address{Collection: e.Collection, Key: e.Key, Locale: e.Locale, Branch: e.Branch},
		Version: e.Version, Snapshot: e.Snapshot, Actor: e.Actor, System: e.System, Forced: e.Forced, At: line.Instant(e.At), Note: e.Detail,
	}
	if r.Audience, err = e.Stored(); err != nil {
		return r, err
	}
	if err := check.Name("the event's kind", e.Kind, check.MaxName); err != nil {
		return r, err
	}
	if err := check.Fields("event", e.ID, e.Collection, e.Key, e.Locale, e.Branch, e.Actor); err != nil {
		return r, err
	}
	if err := check.Message("the event's detail", e.Detail); err != nil {
		return r, err
	}
	if r.At.IsZero() {
		return r, fault.Errorf(fault.ErrInvalid, `the event has no "at"`)
	}
	return r, nil
}

func (m *importer) takeEvent(ctx context.Context, e eventEntry) error {
	record, err := e.record()
	if err != nil {
		return err
	}
	if m.document != nil || len(m.pendingEvents) >= line.BatchSize {
		if err := m.flush(ctx); err != nil {
			return err
		}
	}
	m.pendingEvents, m.seen.Events = append(m.pendingEvents, record), m.seen.Events+1
	return nil
}

func (m *importer) flushEvents(ctx context.Context) error {
	events := m.pendingEvents
	m.pendingEvents = nil
	err := m.db.Run(ctx, store.ModeRead, func(t *line.Txn) (err error) {
		if m.log == nil {
			if m.log, err = newPriorLog(ctx, t); err != nil {
				return err
			}
		}
		lacking, err := m.log.lacking(ctx, t, events)
		if err != nil {
			return err
		}
		events = lacking
		return nil
	})
	if err != nil {
		return err
	}
	err = m.write(ctx, func(t *line.Txn) error {
		for _, e := range events {
			if err := t.Events().Append(ctx, e); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	m.report.Events += len(events)
	m.progress(m.report.Progress)
	return nil
}

// priorLog is the event log as it was before an import added to it. Events can be
// alike in every field, so each stored one stands for only one of the input.
type priorLog struct {
	last    int64 // its highest ID
	matched map[int64]bool
}

func newPriorLog(ctx context.Context, t *line.Txn) (*priorLog, error) {
	newest, err := t.Events().List(ctx, store.EventFilter{Limit: 1})
	if err != nil {
		return nil, err
	}
	p := &priorLog{matched: map[int64]bool{}}
	if len(newest) > 0 {
		p.last = newest[0].ID
	}
	return p, nil
}

// lacking returns those of some events that the log does not have.
func (p *priorLog) lacking(ctx context.Context, t *line.Txn, events []store.Event) (lacking []store.Event, err error) {
	var documents []string
	var times []time.Time
	for _, e := range events {
		documents, times = append(documents, e.Document), append(times, e.At)
	}
	slices.Sort(documents)
	present, err := t.Events().List(ctx, store.EventFilter{
		Documents: slices.Compact(documents), Before: p.last + 1,
		Since: slices.MinFunc(times, time.Time.Compare), Until: slices.MaxFunc(times, time.Time.Compare).Add(time.Microsecond),
	})
	if err != nil {
		return nil, err
	}
	alike := map[store.Event][]int64{} // the IDs of those that are not matched yet
	for _, e := range present {
		if id := e.ID; !p.matched[id] {
			e.ID = 0
			alike[e] = append(alike[e], id)
		}
	}
	for _, e := range events {
		if ids := alike[e]; len(ids) > 0 {
			p.matched[ids[0]], alike[e] = true, ids[1:]
		} else {
			lacking = append(lacking, e)
		}
	}
	return lacking, nil
}
