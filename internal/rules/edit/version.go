package edit

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/store"
)

// This file checks, completes and writes the record of a new version.

// CheckFor refuses an edit that a line's collection does not take.
func (e *Edit) CheckFor(l *line.Line) error {
	p := l.At.Policy
	if p.RequireMessage && e.Kind != line.KindAutosave && strings.TrimSpace(e.Message) == "" {
		return fault.Errorf(fault.ErrInvalid, "the collection requires a message with each change")
	}
	// During a deployment, an old process would label new content as old.
	if l.DraftVersion.Schema > p.Schema && !l.Forced {
		return fault.Errorf(fault.ErrInvalid, "the draft has schema %d, and this program knows %d; update the program or pass Force",
			l.DraftVersion.Schema, p.Schema)
	}
	if err := l.At.CheckEnabled(); err != nil {
		return err
	}
	return e.Check()
}

// traceSource completes the record of which source version a translation follows.
func traceSource(ctx context.Context, t *line.Txn, l *line.Line, e *Edit, was line.Details) error {
	if e.Source == (line.Source{}) && !e.OfUnits {
		e.Source = was.Source
	}
	if e.SourceVersion == 0 || e.SourceChecksum != "" {
		return nil
	}
	if l.At.IsSource() {
		return fault.Errorf(fault.ErrInvalid, "SourceVersion is for translations, and %s is the source locale", l.Locale)
	}
	source, err := t.SourceOf(ctx, l)
	if err != nil {
		return err
	}
	v, err := t.Version(ctx, source, e.SourceVersion)
	if errors.Is(err, fault.ErrNotFound) {
		return fault.Missing("source version", e.SourceVersion, source.LastVersion)
	}
	e.SourceChecksum = history.Hex(v.Checksum)
	return err
}

// isNews reports whether g says something that the draft's generation does not.
func isNews(g, was *line.Generation) bool {
	return g != nil && (was == nil || g.Signature() != was.Signature() ||
		g.Cost != was.Cost || g.Duration != was.Duration || !reflect.DeepEqual(g.Seed, was.Seed))
}

// inheritAuthors adds those of an edit's parent to its own, and leaves out the actor.
func inheritAuthors(ctx context.Context, t *line.Txn, l *line.Line, e *Edit) error {
	parent, err := t.VersionIfStored(ctx, l, cmp.Or(e.Parent, l.Draft))
	if err != nil {
		return err
	}
	actor := line.ActorFrom(ctx).ID
	e.Authors = slices.DeleteFunc(append(line.AuthorsOf(l, parent), e.Authors...), func(author string) bool { return author == actor || author == "" })
	slices.Sort(e.Authors)
	e.Authors = slices.Compact(e.Authors)
	return nil
}

// fork readies a line that reads through to main for its first version.
func fork(ctx context.Context, t *line.Txn, l *line.Line) error {
	origin, err := lineage.BaseOf(ctx, t, l, l.DraftVersion)
	if err != nil {
		return err
	}
	if err := t.Fork(ctx, l); err != nil {
		return err
	}
	return lineage.Change(ctx, t, l.ID, func(r *lineage.Record) bool {
		r.Bases[0], r.Taken, r.TakenAfter = origin, origin, l.Main.LastSnapshot
		return true
	})
}

// resetOrigin records that a line on a branch, as it is now, has no change of its own.
func resetOrigin(ctx context.Context, t *line.Txn, l *line.Line) error {
	origin, err := lineage.BaseOf(ctx, t, l, l.DraftVersion)
	if err != nil {
		return err
	}
	return lineage.Change(ctx, t, l.ID, func(r *lineage.Record) bool {
		r.Bases[0] = origin
		return true
	})
}

// putVersion stores an edit as the new draft, or in place of the open autosave.
func putVersion(ctx context.Context, t *line.Txn, l *line.Line, e Edit) error {
	parent, kind := cmp.Or(e.Parent, l.Draft), e.Kind
	if e.first {
		parent = 0
	}
	if e.merged {
		kind = line.KindMerge
	}
	actor, previous, blobs := line.ActorFrom(ctx), l.DraftVersion, t.Packer(l)
	v := store.Version{
		Line: l.ID, Number: l.LastVersion + 1, ID: line.NewID(), Parent: parent, Kind: kind,
		Author: actor.ID, System: actor.System, At: t.Stamp(l.Line), Details: e.Encode(), Signature: e.Signature(),
		Body: store.Body{Blob: previous.Blob, Schema: e.Schema, Size: len(e.Content.Bytes), Checksum: e.Content.Sum},
	}
	put := t.Versions().Insert
	replace := e.Kind == line.KindAutosave && l.Autosave != 0 && e.base.Token == l.Token &&
		actor.ID != "" && actor.ID == previous.Author && actor.System == previous.System
	if replace {
		v.Number, v.ID, v.Parent, put = previous.Number, previous.ID, previous.Parent, t.Versions().Update
	}
	if v.Checksum != previous.Checksum || previous.Blob == 0 {
		v.Blob = v.Number
		if previous.Blob == v.Blob {
			if err := blobs.Drop(ctx, v.Blob); err != nil {
				return err
			}
		}
		if err := blobs.Push(ctx, v.Blob, e.Content); err != nil {
			return err
		}
	}
	if err := put(ctx, v); err != nil {
		return err
	}
	if err := e.plan.Put(ctx, t, l, v.Number, replace); err != nil {
		return err
	}
	t.SetDraft(ctx, l, v)
	if l.Fresh = e.Content; previous.Number != 0 {
		t.Reanchor(ctx, l, v.Number, e.plan.NewFiles, e.plan.NewReferences)
	}
	if replace && previous.Blob != v.Blob { // it shared an older version's, which may have gone
		if err := blobs.DropIfUnused(ctx, previous.Blob); err != nil {
			return err
		}
	}
	l.Latest, l.LastVersion = v.Number, v.Number
	// What was paid for is never replaced, nor is the version that dates a fork.
	if e.Kind == line.KindAutosave && e.Generation == nil && parent != 0 {
		l.Autosave = v.Number
	}
	return t.Log(ctx, l, store.Event{Kind: eventFor(e.Kind, previous.Number == 0), Version: v.Number})
}

// promoteAutosave turns the open autosave into a normal version. It keeps its
// author, who wrote the content; the event says who saved it.
func promoteAutosave(ctx context.Context, t *line.Txn, l *line.Line, d line.Details, e Edit) error {
	if e.Message != "" {
		d.Message = e.Message
	}
	if e.Metadata != nil {
		d.Metadata = e.Metadata
	}
	l.DraftVersion.Kind, l.DraftVersion.Details, l.Autosave = line.KindSave, d.Encode(), 0
	if err := t.Versions().Update(ctx, l.DraftVersion); err != nil {
		return err
	}
	return t.Log(ctx, l, store.Event{Kind: event.Saved, Version: l.Draft})
}

func eventFor(kind string, first bool) string {
	switch {
	case first:
		return event.Created
	case kind == line.KindAutosave:
		return event.Autosaved
	case kind == line.KindRestore:
		return event.Restored
	case kind == line.KindMerge:
		return event.Merged
	}
	return event.Saved
}
