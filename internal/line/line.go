package line

import (
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/store"
)

// Line is one document in one locale on one branch, as an operation works on it.
// A write changes its fields, and then commits it once.
type Line struct {
	store.Line
	At           Place
	Doc          store.Document
	DraftVersion store.Version

	// Stored is what it showed when it was read or last committed.
	Stored Shown
	// Fresh is the content of the version last added, which is then at hand.
	Fresh history.Content

	// These are set only on a branch; see fork.go.
	Main     *Line
	Unforked bool

	// These are set only under a lock.
	Blobs  history.Tips
	Forced bool // the write overwrites whatever is there
}

// Shown identifies what editors and readers see of a line.
type Shown struct {
	Draft store.Checksum
	Live  int
}

// Shown returns what the line shows now.
func (l *Line) Shown() Shown { return Shown{l.DraftVersion.Checksum, l.Live} }

// New returns the line of a record that was read with its draft.
func New(p Place, h store.Head) *Line {
	l := &Line{
		Line: h.Line, At: p, Doc: h.Document, DraftVersion: h.Version.Version,
		Blobs: history.Tips{Top: h.TopBlob, Published: h.PublishedBlob},
	}
	l.Stored = l.Shown()
	return l
}

// LineOf is New for a record that was not looked up by its place.
func (e *Engine) LineOf(h store.Head) *Line {
	return New(e.PlaceOf(address.OfLine(h.Document, h.Line)), h)
}

// Seal keeps a version from being replaced by the next autosave.
func (l *Line) Seal(number int) {
	if l.Autosave == number {
		l.Autosave = 0
	}
}

// Scope selects what belongs to one of the line's versions.
func (l *Line) Scope(version int) store.Scope {
	return store.Scope{Lines: []int64{l.Owner(version).ID}, Versions: []int{version}}
}

// Immutable heeds the database too, which another process may have told.
func (l *Line) Immutable() bool { return l.At.Policy.Immutable || l.Doc.Immutable }

// The states of a line.
const (
	StateDraft       = "draft"
	StatePublished   = "published"
	StateChanged     = "changed"
	StateUnpublished = "unpublished"
)

// Status is a line's state, with the facts behind it.
type Status struct {
	State         string
	Live, Pending bool
	Snapshot      int // the live one, or 0
}

// StatusOf returns that of a line on main.
func StatusOf(l store.Line) Status {
	s := Status{Live: l.Live != 0, Pending: l.Draft != l.Published || l.Work == store.WorkUnits}
	switch {
	case s.Live && s.Pending:
		s.State, s.Snapshot = StateChanged, l.LastSnapshot
	case s.Live:
		s.State, s.Snapshot = StatePublished, l.LastSnapshot
	case !l.FirstPublishedAt.IsZero():
		s.State = StateUnpublished
	default:
		s.State = StateDraft
	}
	return s
}

// Status is StatusOf for either kind of line. A branch's change is pending.
func (l *Line) Status() Status {
	if l.Main == nil {
		return StatusOf(l.Line)
	}
	seen := l.Main.Line
	if seen.Draft, seen.Work = l.Draft, l.Work; !l.Unforked {
		seen.Draft = -1
	}
	return StatusOf(seen)
}

// IDs returns those of some lines.
func IDs(lines []store.Line) []int64 {
	ids := make([]int64, len(lines))
	for i, l := range lines {
		ids[i] = l.ID
	}
	return ids
}

// ByDocument sorts lines by their document's ID, keeping their order.
func ByDocument(lines []store.Line) map[string][]store.Line {
	of := map[string][]store.Line{}
	for _, l := range lines {
		of[l.Document] = append(of[l.Document], l)
	}
	return of
}
