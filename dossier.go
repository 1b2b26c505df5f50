package galley

import (
	"context"
	"slices"

	"github.com/galley/galley/store"
)

// dossier is every record of one document, without the bytes of content and files.
// Checking, exporting and importing all work on it.
type dossier struct {
	store.Document
	aliases []store.Alias
	files   []store.File
	lines   []*history
}

// history is every record of one line, each kind in ascending order.
type history struct {
	store.Line
	versions    []store.Version
	marks       []store.Mark
	blobs       []store.Blob
	snapshots   []store.Snapshot
	attachments []store.Attachment
	annotations []store.Annotation
	references  []store.Outgoing
	scheduled   []int // the versions that schedules pin
	values      []store.Value
	units       []store.Unit
	searchable  bool
}

// find returns one of the line's versions, and whether it is there.
func (h *history) find(number int) (store.Version, bool) {
	i, found := slices.BinarySearchFunc(h.versions, number, func(v store.Version, n int) int { return v.Number - n })
	if !found {
		return store.Version{}, false
	}
	return h.versions[i], true
}

func (h *history) has(number int) bool {
	_, found := h.find(number)
	return found
}

// highest returns the highest version number, or 0.
func (h *history) highest() int { return lastOf(h.versions).Number }

// lineOf returns a history as a line that operations can work on.
func (t *txn) lineOf(d *dossier, h *history) *line {
	l := &line{Line: h.Line, at: t.placeOf(lineAddress(d.Document, h.Line)), doc: d.Document, topBlob: lastOf(h.blobs).Number}
	l.draft, _ = h.find(h.Draft)
	published, _ := h.find(h.Published)
	l.publishedBlob = published.Blob
	return l
}

// versionsAtOnce bounds the records that are read together, unless one document
// has more.
const versionsAtOnce = 4096

// eachDossier calls visit for each of the documents, in order.
func (t *txn) eachDossier(ctx context.Context, docs []store.Document, visit func(*dossier) error) error {
	lines, err := t.Lines().List(ctx, idsOf(docs))
	if err != nil {
		return err
	}
	linesOf := linesByDocument(lines)
	for len(docs) > 0 {
		var chunk []store.Line
		n := 0
		for size := 0; n < len(docs) && size < versionsAtOnce; n++ {
			for _, l := range linesOf[docs[n].ID] {
				chunk, size = append(chunk, l), size+l.LastVersion
				if l.Work != store.WorkSaves {
					size += versionsAtOnce / 16 // for its units, which are not counted anywhere
				}
			}
		}
		dossiers, err := t.dossiers(ctx, docs[:n], chunk)
		if err != nil {
			return err
		}
		for _, d := range dossiers {
			if err := visit(d); err != nil {
				return err
			}
		}
		docs = docs[n:]
	}
	return nil
}

func (t *txn) dossiers(ctx context.Context, docs []store.Document, lines []store.Line) ([]*dossier, error) {
	histories, err := t.histories(ctx, lines)
	if err != nil {
		return nil, err
	}
	aliases, err := t.Aliases().List(ctx, idsOf(docs))
	if err != nil {
		return nil, err
	}
	files, err := t.Files().List(ctx, idsOf(docs))
	aliasesOf := group(aliases, func(a store.Alias) string { return a.Document })
	filesOf := group(files, func(f store.File) string { return f.Document })
	historiesOf := group(histories, func(h *history) string { return h.Document })
	return pluck(docs, func(d store.Document) *dossier {
		return &dossier{d, aliasesOf[d.ID], filesOf[d.ID], historiesOf[d.ID]}
	}), err
}

// histories reads some lines with one query for each kind of record.
func (t *txn) histories(ctx context.Context, lines []store.Line) ([]*history, error) {
	histories, of := make([]*history, len(lines)), map[int64]*history{}
	for i, l := range lines {
		histories[i] = &history{Line: l}
		of[l.ID] = histories[i]
	}
	ids := lineIDs(lines)
	all := store.AnchorFilter{Scope: store.Scope{Lines: ids}}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: ids})
	for _, v := range slices.Backward(versions) {
		of[v.Line].versions = append(of[v.Line].versions, v.Version)
	}
	snapshots := unlessFailed(&err, func() ([]store.Publication, error) { return t.Snapshots().List(ctx, store.SnapshotFilter{Lines: ids}) })
	for _, s := range slices.Backward(snapshots) {
		of[s.Line].snapshots = append(of[s.Line].snapshots, s.Snapshot)
	}
	for _, m := range unlessFailed(&err, func() ([]store.Mark, error) { return t.Marks().List(ctx, all.Scope) }) {
		of[m.Line].marks = append(of[m.Line].marks, m)
	}
	for _, b := range unlessFailed(&err, func() ([]store.Blob, error) { return t.Blobs().List(ctx, store.BlobFilter{Lines: ids}) }) {
		of[b.Line].blobs = append(of[b.Line].blobs, b)
	}
	for _, a := range unlessFailed(&err, func() ([]store.Attachment, error) { return t.Attachments().List(ctx, all) }) {
		of[a.Line].attachments = append(of[a.Line].attachments, a)
	}
	for _, a := range unlessFailed(&err, func() ([]store.Annotation, error) { return t.Annotations().List(ctx, all) }) {
		of[a.Line].annotations = append(of[a.Line].annotations, a)
	}
	for _, r := range unlessFailed(&err, func() ([]store.Outgoing, error) { return t.References().From(ctx, all.Scope) }) {
		of[r.Line].references = append(of[r.Line].references, r)
	}
	for _, v := range unlessFailed(&err, func() ([]store.Value, error) { return t.Index().List(ctx, ids) }) {
		of[v.Line].values = append(of[v.Line].values, v)
	}
	for _, id := range unlessFailed(&err, func() ([]int64, error) { return t.Texts().List(ctx, ids) }) {
		of[id].searchable = true
	}
	for _, u := range unlessFailed(&err, func() ([]store.Unit, error) { return t.Units().List(ctx, ids, nil) }) {
		of[u.Line].units = append(of[u.Line].units, u)
	}
	pending := store.ScheduleFilter{Scope: all.Scope}
	for _, s := range unlessFailed(&err, func() ([]store.Schedule, error) { return t.Schedules().List(ctx, pending, store.LockNone) }) {
		for _, item := range s.Items {
			if h := of[item.Line]; h != nil && item.Version != 0 {
				h.scheduled = append(h.scheduled, item.Version)
			}
		}
	}
	return histories, err
}
