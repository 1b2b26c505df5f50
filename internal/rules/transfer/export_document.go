package transfer

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

// This file exports one document.

func nameOf(doc store.Document) nameEntry { return nameEntry{doc.ID, doc.Collection, doc.Key} }

func (x *exporter) document(ctx context.Context, d *dossier.Dossier, parent store.Document) error {
	if err := x.branchesOf(ctx, d); err != nil {
		return err
	}
	e := documentEntry{
		nameEntry: nameOf(d.Document), Entries: new(0), CreatedAt: d.CreatedAt, Parent: nameOf(parent), Position: d.Position,
		ArchivedWith: d.ArchivedWith, ArchivedAt: d.ArchivedAt, Audience: document.Audience(d.Audience), // which leaves public unsaid
	}
	for _, a := range d.Aliases {
		e.Aliases = append(e.Aliases, a.Name)
	}
	for _, h := range d.Lines {
		*e.Entries += 1 + len(h.Versions) + len(h.Snapshots) + len(h.Attachments) + len(h.Annotations) + len(h.References) + len(h.Units) + len(h.Replaced)
	}
	if err := x.put(entry{Document: &e}); err != nil {
		return err
	}
	written := map[store.Checksum]bool{}
	for _, h := range d.Lines {
		if err := x.line(ctx, h, written); err != nil {
			return err
		}
	}
	return nil
}

// anchored is what hangs on one version.
type anchored struct {
	mark        store.Mark
	attachments []store.Attachment
	annotations []store.Annotation
	references  []store.Outgoing
}

// byVersion has an entry for each version of a sound line.
func byVersion(h *dossier.History) map[int]*anchored {
	on := make(map[int]*anchored, len(h.Versions))
	for _, v := range h.Versions {
		on[v.Number] = new(anchored)
	}
	for _, m := range h.Marks {
		on[m.Version].mark = m
	}
	for _, a := range h.Attachments {
		on[a.Version].attachments = append(on[a.Version].attachments, a)
	}
	for _, a := range h.Annotations {
		on[a.Version].annotations = append(on[a.Version].annotations, a)
	}
	for _, r := range h.References {
		on[r.Version].references = append(on[r.Version].references, r)
	}
	return on
}

// line writes a history. written holds the files whose bytes the document has had.
func (x *exporter) line(ctx context.Context, h *dossier.History, written map[store.Checksum]bool) error {
	err := x.put(entry{Line: &lineEntry{h.Locale, h.Branch, &lineState{
		h.Draft, h.Autosave, h.LastVersion, h.LastSnapshot, h.Token, h.EditedAt, h.EditedBy,
		h.UpdatedAt, h.FirstPublishedAt, h.PublishedAt, h.Shelved, h.LiveToken, h.Fork, h.Base, h.Merged, h.MergedAs, h.Work,
	}}})
	if err != nil {
		return err
	}
	on := byVersion(h)
	for _, v := range h.Versions {
		if err := x.version(ctx, v, on[v.Number], written); err != nil {
			return fmt.Errorf("version %d in %s: %w", v.Number, h.Locale, err)
		}
	}
	for _, u := range h.Units {
		if err := x.put(entry{Unit: &unitEntry{u.Key, u.Source, u.Text, u.Base, u.Status, u.By, u.At, u.Details}}); err != nil {
			return err
		}
	}
	for _, r := range h.Replaced {
		if err := x.put(entry{Replaced: &replacedEntry{r.Key, r.Source, r.Text, r.Status, r.By, r.At, r.ReplacedBy, r.ReplacedAt}}); err != nil {
			return err
		}
	}
	for _, s := range h.Snapshots {
		if err := x.put(entry{Snapshot: &snapshotEntry{s.Number, s.Version, s.By, s.From, s.Until, s.Release}}); err != nil {
			return err
		}
	}
	return nil
}

func (x *exporter) version(ctx context.Context, v store.Version, on *anchored, written map[store.Checksum]bool) error {
	c, err := x.t.History().Stored(ctx, v)
	if err != nil {
		return err
	}
	d, err := line.DetailsOf(v)
	if err != nil {
		return err
	}
	x.done.Versions++
	err = x.put(entry{Version: &versionEntry{
		Number: v.Number, ID: v.ID, Parent: &v.Parent, Kind: v.Kind, Author: v.Author, System: v.System, At: v.At,
		Schema: &v.Schema, Details: d, Pinned: on.mark.Pinned, ViewedAt: on.mark.ViewedAt, Checksum: history.Hex(v.Checksum), Content: c.Bytes,
	}})
	if err != nil {
		return err
	}
	for _, a := range on.attachments {
		if err := x.attachment(ctx, a, !written[a.Checksum]); err != nil {
			return err
		}
		written[a.Checksum] = true
	}
	for _, a := range on.annotations {
		if err := x.put(entry{Annotation: &annotationEntry{a.ID, a.Kind, json.RawMessage(a.Payload), anchor.SpanOf(a), a.Author, a.At}}); err != nil {
			return err
		}
	}
	for _, r := range on.references {
		to := nameEntry{r.To.Document, r.To.Collection, r.To.Key}
		if err := x.put(entry{Reference: &referenceEntry{r.Kind, to, r.To.Locale, r.To.Version, r.Extracted}}); err != nil {
			return err
		}
	}
	return nil
}

func (x *exporter) attachment(ctx context.Context, a store.Attachment, withData bool) error {
	metadata, err := anchor.MetadataOf(a)
	if err != nil {
		return err
	}
	e := attachmentEntry{a.ID, a.Kind, a.MediaType, metadata, a.Author, a.At, history.Hex(a.Checksum), nil}
	if withData && a.Size > 0 {
		if e.Data, err = anchor.ReadFile(ctx, x.t, a.File); err != nil {
			return err
		}
	}
	return x.put(entry{Attachment: &e})
}
