package galley

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/galley/galley/store"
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
	return view(ctx, s, "export", Ref{}, func(t *txn) (Progress, error) {
		if started { // a standby may cancel a long read, and w cannot be rewound
			return Progress{}, failf(ErrConflict, "the database cancelled the read; export again")
		}
		started = true
		if err := t.maintain(ctx); err != nil {
			return Progress{}, err
		}
		out := bufio.NewWriter(w)
		x := &exporter{txn: t, ExportOptions: o, out: jsontext.NewEncoder(out), branches: map[string]bool{}}
		err := inTurn(
			func() error { return x.put(entry{Galley: &headerEntry{exportFormat}}) },
			func() error { return x.allBranches(ctx) },
			func() error { return x.documents(ctx) },
			func() error { return x.allSchedules(ctx) },
			func() error { return x.notifications(ctx) },
			func() error { return x.allEvents(ctx) },
			func() error { return x.put(entry{End: &endEntry{x.done.Documents, x.done.Events}}) },
			out.Flush,
		)
		return x.done, err
	})
}

const mendFirst = "run Repair, and mend what it leaves"

type exporter struct {
	*txn
	ExportOptions
	out      *jsontext.Encoder
	done     Progress
	branches map[string]bool // those that were written, if not all are
	chosen   []string        // the IDs of the documents that were written, if not all are
}

// put does not use encoding/json, which is several times slower over raw content.
func (x *exporter) put(e entry) error {
	return jsonv2.MarshalEncode(x.out, e, jsonv2.Deterministic(true), jsonv1.OmitEmptyWithLegacySemantics(true), jsonv1.FormatDurationAsNano(true))
}

func (x *exporter) report() {
	if x.Progress != nil {
		x.Progress(x.done)
	}
}

// documents writes each owner before its children, so that an import that stops
// leaves a sound store.
func (x *exporter) documents(ctx context.Context) error {
	tree := func(roots []store.Document) error {
		return x.descend(ctx, roots, store.LockNone, func(docs []store.Document) error { return x.batch(ctx, docs) })
	}
	if len(x.Refs) > 0 {
		roots, err := x.chosenRoots(ctx)
		if err != nil {
			return err
		}
		return tree(roots)
	}
	orphans, err := x.Audit().Orphans(ctx, 1)
	if err != nil || len(orphans) > 0 {
		return cmp.Or(err, failf(ErrCorrupt, "some records belong to no document; "+mendFirst))
	}
	total := 0
	err = x.eachBatch(ctx, "", func(docs []store.Document) error {
		total += len(docs)
		return tree(slices.DeleteFunc(docs, func(d store.Document) bool { return d.Parent != "" }))
	})
	if err == nil && total != x.done.Documents {
		err = failf(ErrCorrupt, "%d documents have a missing owner or own themselves; "+mendFirst, total-x.done.Documents)
	}
	return err
}

// chosenRoots returns the chosen documents that no other chosen one owns.
func (x *exporter) chosenRoots(ctx context.Context) ([]store.Document, error) {
	chosen := map[string]store.Document{}
	for _, ref := range x.Refs {
		doc, err := x.maintained(ctx, ref)
		if err != nil {
			return nil, err
		}
		chosen[doc.ID] = doc
	}
	return gather(sortedKeys(chosen), func(id string) (store.Document, bool, error) {
		owners, err := x.owners(ctx, chosen[id].Parent, store.LockNone)
		owned := slices.ContainsFunc(owners, func(up string) bool { return chosen[up].ID != "" })
		return chosen[id], !owned || slices.Contains(owners, id), err // a cycle is reported, not skipped
	})
}

func (x *exporter) batch(ctx context.Context, docs []store.Document) error {
	parents, err := x.documentsByID(ctx, pluck(docs, func(d store.Document) string { return d.Parent }), store.LockNone)
	if err != nil {
		return err
	}
	if len(x.Refs) > 0 {
		x.chosen = append(x.chosen, idsOf(docs)...)
	}
	return x.inspect(ctx, docs, false, func(in *inspection) error {
		if len(in.found) > 0 {
			return failf(ErrCorrupt, "a document is damaged; "+mendFirst+": %s", in.found[0])
		}
		if err := x.document(ctx, in.dossier, parents[in.Parent]); err != nil {
			return fmt.Errorf("%s: %w", Ref(addressOf(in.Document)), err)
		}
		x.done.Documents++
		x.report()
		return nil
	})
}

func (x *exporter) document(ctx context.Context, d *dossier, parent store.Document) error {
	if err := x.branchesOf(ctx, d); err != nil {
		return err
	}
	entries := 0
	for _, h := range d.lines {
		entries += 1 + len(h.versions) + len(h.snapshots) + len(h.attachments) + len(h.annotations) + len(h.references) + len(h.units)
	}
	err := x.put(entry{Document: &documentEntry{
		nameEntry{d.ID, d.Collection, d.Key}, &entries, d.CreatedAt, nameEntry{parent.ID, parent.Collection, parent.Key}, d.Position,
		pluck(d.aliases, func(a store.Alias) string { return a.Name }), d.ArchivedWith, d.ArchivedAt, exportedAudience(d.Audience),
	}})
	if err != nil {
		return err
	}
	written := map[store.Checksum]bool{}
	return each(ctx, d.lines, func(ctx context.Context, h *history) error { return x.line(ctx, h, written) })
}

// exportedAudience leaves public unsaid.
func exportedAudience(a store.Audience) Audience {
	return Audience{Visibility(a.Visibility), a.Owner, a.Team}
}

func (x *exporter) line(ctx context.Context, h *history, written map[store.Checksum]bool) error {
	err := x.put(entry{Line: &lineEntry{h.Locale, h.Branch, &lineState{
		h.Draft, h.Autosave, h.LastVersion, h.LastSnapshot, h.Token, h.EditedAt, h.EditedBy,
		h.UpdatedAt, h.FirstPublishedAt, h.PublishedAt, h.Shelved, h.LiveToken, h.Fork, h.Base, h.Merged, h.MergedAs, h.Work,
	}}})
	if err != nil {
		return err
	}
	marks := group(h.marks, func(m store.Mark) int { return m.Version })
	attachments := group(h.attachments, func(a store.Attachment) int { return a.Version })
	annotations := group(h.annotations, func(a store.Annotation) int { return a.Version })
	references := group(h.references, func(r store.Outgoing) int { return r.Version })
	for _, v := range h.versions {
		err := inTurn(
			func() error { return x.version(ctx, v, lastOf(marks[v.Number])) },
			func() error { return x.attachments(ctx, attachments[v.Number], written) },
			func() error { return each(ctx, annotations[v.Number], x.annotation) },
			func() error { return each(ctx, references[v.Number], x.reference) },
		)
		if err != nil {
			return fmt.Errorf("version %d in %s: %w", v.Number, h.Locale, err)
		}
	}
	for _, u := range h.units {
		if err := x.put(entry{Unit: &unitEntry{u.Key, u.Source, u.Text, u.Base, u.Status, u.By, u.At, u.Details}}); err != nil {
			return err
		}
	}
	return each(ctx, h.snapshots, func(_ context.Context, s store.Snapshot) error {
		return x.put(entry{Snapshot: &snapshotEntry{s.Number, s.Version, s.By, s.From, s.Until, s.Release}})
	})
}

func (x *exporter) version(ctx context.Context, v store.Version, m store.Mark) error {
	c, err := x.loadStored(ctx, v.Line, v.Body, store.Blob{})
	if err != nil {
		return err
	}
	d, err := detailsOf(v)
	if err != nil {
		return err
	}
	x.done.Versions++
	return x.put(entry{Version: &versionEntry{
		Number: v.Number, ID: v.ID, Parent: &v.Parent, Kind: VersionKind(v.Kind), Author: v.Author, System: v.System, At: v.At,
		Schema: &v.Schema, details: d, Pinned: m.Pinned, ViewedAt: m.ViewedAt, Checksum: hexSum(v.Checksum), Content: c.bytes,
	}})
}

func (x *exporter) attachments(ctx context.Context, attachments []store.Attachment, written map[store.Checksum]bool) error {
	for _, a := range attachments {
		info, err := x.attachmentInfo(store.Address{}, a)
		e := attachmentEntry{a.ID, a.Kind, a.MediaType, info.Metadata, a.Author, a.At, info.Checksum, nil}
		if err == nil && !written[a.Checksum] && a.Size > 0 {
			e.Data, err = x.readFile(ctx, a.File)
		}
		if written[a.Checksum] = true; err == nil {
			err = x.put(entry{Attachment: &e})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (x *exporter) annotation(_ context.Context, a store.Annotation) error {
	return x.put(entry{Annotation: &annotationEntry{a.ID, AnnotationType(a.Kind), json.RawMessage(a.Payload), spanOf(a), a.Author, a.At}})
}

func (x *exporter) reference(_ context.Context, r store.Outgoing) error {
	return x.put(entry{Reference: &referenceEntry{
		ReferenceKind(r.Kind), nameEntry{r.To.Document, r.To.Collection, r.To.Key}, r.To.Locale, r.To.Version, r.Extracted,
	}})
}

func (x *exporter) allEvents(ctx context.Context) error {
	filter := store.EventFilter{Documents: x.chosen, Ascending: true, Limit: maxPageSize}
	for {
		events, err := x.Events().List(ctx, filter)
		if err != nil || len(events) == 0 {
			return err
		}
		for _, e := range events {
			err := x.put(entry{Event: &eventEntry{
				EventKind(e.Kind), nameEntry{e.Document, e.Collection, e.Key}, e.Locale, e.Branch,
				e.Version, e.Snapshot, e.Actor, e.System, e.Forced, e.At, e.Note, exportedAudience(e.Audience),
			}})
			if err != nil {
				return err
			}
		}
		filter.After, x.done.Events = lastOf(events).ID, x.done.Events+len(events)
		x.report()
	}
}
