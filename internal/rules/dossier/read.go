package dossier

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// versionsAtOnce bounds the records that are read together, unless one document has more.
const versionsAtOnce = 4096

// Each calls visit for each of the documents, in order.
func Each(ctx context.Context, t *line.Txn, docs []store.Document, visit func(*Dossier) error) error {
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return err
	}
	linesOf := line.ByDocument(lines)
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
		dossiers, err := read(ctx, t, docs[:n], chunk)
		if err != nil {
			return err
		}
		for _, doc := range docs[:n] {
			if err := visit(dossiers[doc.ID]); err != nil {
				return err
			}
		}
		docs = docs[n:]
	}
	return nil
}

// read returns dossiers by ID, with one query for each kind of record.
func read(ctx context.Context, t *line.Txn, docs []store.Document, lines []store.Line) (map[string]*Dossier, error) {
	dossiers, of := map[string]*Dossier{}, histories{}
	for _, doc := range docs {
		dossiers[doc.ID] = &Dossier{Document: doc}
	}
	for _, l := range lines {
		of[l.ID] = &History{Line: l}
		dossiers[l.Document].Lines = append(dossiers[l.Document].Lines, of[l.ID])
	}
	all := store.Scope{Lines: line.IDs(lines)}
	if err := of.readVersions(ctx, t, all); err != nil {
		return nil, err
	}
	if err := of.readAnchored(ctx, t, all); err != nil {
		return nil, err
	}
	if err := of.readOthers(ctx, t, all); err != nil {
		return nil, err
	}
	if err := of.readReplaced(ctx, t, all); err != nil {
		return nil, err
	}
	aliases, err := t.Aliases().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	for _, a := range aliases {
		dossiers[a.Document].Aliases = append(dossiers[a.Document].Aliases, a)
	}
	files, err := t.Files().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	for _, f := range files {
		dossiers[f.Document].Files = append(dossiers[f.Document].Files, f)
	}
	return dossiers, nil
}

// histories holds those that are being read, by their line's ID.
type histories map[int64]*History

func (of histories) readVersions(ctx context.Context, t *line.Txn, all store.Scope) error {
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: all.Lines})
	if err != nil {
		return err
	}
	for _, v := range slices.Backward(versions) {
		of[v.Line].Versions = append(of[v.Line].Versions, v.Version)
	}
	snapshots, err := t.Snapshots().List(ctx, store.SnapshotFilter{Lines: all.Lines})
	if err != nil {
		return err
	}
	for _, s := range slices.Backward(snapshots) {
		of[s.Line].Snapshots = append(of[s.Line].Snapshots, s.Snapshot)
	}
	marks, err := t.Marks().List(ctx, all)
	if err != nil {
		return err
	}
	for _, m := range marks {
		of[m.Line].Marks = append(of[m.Line].Marks, m)
	}
	blobs, err := t.Blobs().List(ctx, store.BlobFilter{Lines: all.Lines})
	if err != nil {
		return err
	}
	for _, b := range blobs {
		of[b.Line].Blobs = append(of[b.Line].Blobs, b)
	}
	return nil
}

func (of histories) readAnchored(ctx context.Context, t *line.Txn, all store.Scope) error {
	attachments, err := t.Attachments().List(ctx, store.AnchorFilter{Scope: all})
	if err != nil {
		return err
	}
	for _, a := range attachments {
		of[a.Line].Attachments = append(of[a.Line].Attachments, a)
	}
	annotations, err := t.Annotations().List(ctx, store.AnchorFilter{Scope: all})
	if err != nil {
		return err
	}
	for _, a := range annotations {
		of[a.Line].Annotations = append(of[a.Line].Annotations, a)
	}
	references, err := t.References().From(ctx, all)
	if err != nil {
		return err
	}
	for _, r := range references {
		of[r.Line].References = append(of[r.Line].References, r)
	}
	return nil
}

// readOthers reads index rows, units and schedules.
func (of histories) readOthers(ctx context.Context, t *line.Txn, all store.Scope) error {
	values, err := t.Index().List(ctx, all.Lines)
	if err != nil {
		return err
	}
	for _, v := range values {
		of[v.Line].Values = append(of[v.Line].Values, v)
	}
	searchable, err := t.Texts().List(ctx, all.Lines)
	if err != nil {
		return err
	}
	for _, id := range searchable {
		of[id].Searchable = true
	}
	units, err := t.Units().List(ctx, all.Lines, nil)
	if err != nil {
		return err
	}
	for _, u := range units {
		of[u.Line].Units = append(of[u.Line].Units, u)
	}
	schedules, err := t.Schedules().List(ctx, store.ScheduleFilter{Scope: all}, store.LockNone)
	if err != nil {
		return err
	}
	for _, s := range schedules {
		for _, item := range s.Items {
			if h := of[item.Line]; h != nil && item.Version != 0 {
				h.Scheduled = append(h.Scheduled, item.Version)
			}
		}
	}
	return nil
}

func (of histories) readReplaced(ctx context.Context, t *line.Txn, all store.Scope) error {
	tx, ok := t.Tx.(store.ReplacedTextsTx)
	if !ok {
		return nil
	}
	texts, err := tx.ReplacedTexts().List(ctx, store.ReplacedTextFilter{Lines: all.Lines})
	if err != nil {
		return err
	}
	for _, r := range slices.Backward(texts) {
		of[r.Line].Replaced = append(of[r.Line].Replaced, r)
	}
	return nil
}
