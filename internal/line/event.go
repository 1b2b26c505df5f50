package line

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/store"
)

// Log writes an event about a line. e gives its kind, its numbers and its note.
func (t *Txn) Log(ctx context.Context, l *Line, e store.Event) error {
	e.Document, e.Address, e.Forced, e.At = l.Document, l.At.Address, l.Forced, t.Stamp(l.Line)
	return t.Record(ctx, e)
}

// LogDocument writes an event about a whole document.
func (t *Txn) LogDocument(ctx context.Context, doc store.Document, kind string) error {
	return t.Record(ctx, store.Event{Kind: kind, Document: doc.ID, Address: address.Of(doc), At: t.Now()})
}

// LogBranch writes an event about a branch, or about a release, which may have none.
func (t *Txn) LogBranch(ctx context.Context, name, kind, note string) error {
	return t.Record(ctx, store.Event{Kind: kind, Address: store.Address{Branch: name}, At: t.Now(), Note: note})
}

// Record writes an event by the context's actor, and keeps it for AfterCommit.
func (t *Txn) Record(ctx context.Context, e store.Event) error {
	actor := ActorFrom(ctx)
	e.Actor, e.System = actor.ID, actor.System
	if t.AfterCommit != nil {
		t.events = append(t.events, e)
	}
	return t.Events().Append(ctx, e)
}

// Events selects some kinds of event of a line's document. The key is what they are indexed by.
func (l *Line) Events(kinds ...string) store.EventFilter {
	return store.EventFilter{Collection: l.At.Collection, Key: l.At.Key, Documents: []string{l.Document}, Kinds: kinds}
}
