// Package dossier reads every record of a document at once, without the bytes of content and files.
// Checking, exporting and importing all work on that.
//
// It only reads, except that it can give a line's hot blobs their whole copies.
package dossier

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Dossier is every record of one document.
type Dossier struct {
	store.Document
	Aliases []store.Alias
	Files   []store.File
	Lines   []*History
}

// History is every record of one line, each kind in ascending order.
type History struct {
	store.Line
	Versions    []store.Version
	Marks       []store.Mark
	Blobs       []store.Blob
	Snapshots   []store.Snapshot
	Attachments []store.Attachment
	Annotations []store.Annotation
	References  []store.Outgoing
	Scheduled   []int // the versions that schedules pin
	Values      []store.Value
	Units       []store.Unit
	Replaced    []store.ReplacedText
	Searchable  bool
}

// Line returns the history of a locale on a branch, which is empty if there is none.
func (d *Dossier) Line(locale, branch string) *History {
	for _, h := range d.Lines {
		if h.Locale == locale && h.Branch == branch {
			return h
		}
	}
	return new(History)
}

// Versions counts those of all the lines.
func (d *Dossier) Versions() (n int) {
	for _, h := range d.Lines {
		n += len(h.Versions)
	}
	return n
}

// Find returns one of the line's versions, and whether it is there.
func (h *History) Find(number int) (store.Version, bool) {
	i, found := slices.BinarySearchFunc(h.Versions, number, func(v store.Version, n int) int { return v.Number - n })
	if !found {
		return store.Version{}, false
	}
	return h.Versions[i], true
}

// Has reports whether a version is there.
func (h *History) Has(number int) bool {
	_, found := h.Find(number)
	return found
}

// Newest returns the highest version, which is zero if there is none.
func (h *History) Newest() store.Version {
	if len(h.Versions) == 0 {
		return store.Version{}
	}
	return h.Versions[len(h.Versions)-1]
}

// NewestSnapshot is Newest for snapshots.
func (h *History) NewestSnapshot() store.Snapshot {
	if len(h.Snapshots) == 0 {
		return store.Snapshot{}
	}
	return h.Snapshots[len(h.Snapshots)-1]
}

// Scope selects what belongs to one of the line's versions.
func (h *History) Scope(version int) store.Scope {
	return store.Scope{Lines: []int64{h.ID}, Versions: []int{version}}
}

// AsLine returns a history as a line that rules can work on. Nothing of it counts as stored, so a
// commit takes both its draft and its live version as new.
func (d *Dossier) AsLine(e *line.Engine, h *History) *line.Line {
	l := &line.Line{Line: h.Line, At: e.PlaceOf(address.OfLine(d.Document, h.Line)), Doc: d.Document}
	l.DraftVersion, _ = h.Find(h.Draft)
	published, _ := h.Find(h.Published)
	if l.Blobs.Published = published.Blob; len(h.Blobs) > 0 {
		l.Blobs.Top = h.Blobs[len(h.Blobs)-1].Number
	}
	return l
}

// Warm gives a line's draft and its last published version their whole copies.
func (d *Dossier) Warm(ctx context.Context, t *line.Txn, h *History) error {
	for _, number := range []int{h.Draft, h.Published} {
		if v, found := h.Find(number); found {
			if err := t.Packer(d.AsLine(t.Engine, h)).Warm(ctx, v.Body); err != nil {
				return err
			}
		}
	}
	return nil
}
