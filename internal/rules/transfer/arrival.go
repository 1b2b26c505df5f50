package transfer

import (
	"cmp"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/integrity"
	"github.com/galley/galley/store"
)

// This file gathers the entries of one document, and completes what they leave unsaid.

// arrival is a document that is being read from an import. Its content is packed as
// it comes, so that it waits for its transaction in compressed form.
type arrival struct {
	dossier.Dossier
	engine    *line.Engine
	given     documentEntry
	firstLine int
	exported  bool // it is from an export, and not the host's own
	entries   int
	policy    *policy.Collection
	now       time.Time
	data      map[store.Checksum][]byte // of its files

	line    *dossier.History // the one that entries go to
	state   *lineState       // of that line, if it was given
	content history.Content  // of its last version
	seq     sequences        // of its last version
}

// sequences count what hangs on a version.
type sequences struct{ attachments, annotations, references int }

// idOr checks an ID, or makes one if it is empty.
func idOr(id string, at time.Time) (string, error) {
	if id == "" {
		return line.NewIDAt(at), nil
	}
	if !line.IsID(id) {
		return "", fault.Errorf(fault.ErrInvalid, "the id %.50q is not a ULID; leave it out to get one", id)
	}
	return id, nil
}

func newArrival(engine *line.Engine, e documentEntry, firstLine int, exported bool) (*arrival, error) {
	p, err := engine.Resolve(address.Ref{Collection: e.Collection, Key: e.Key})
	switch {
	case err != nil:
		return nil, err
	case exported && e.Entries == nil:
		return nil, fault.Errorf(fault.ErrInvalid, `a document in an export needs "entries"; the host's own content goes in without a header`)
	case !exported && e.Position != 0 && e.Parent == nameEntry{}:
		return nil, fault.Errorf(fault.ErrInvalid, "a position needs a parent")
	}
	if exported { // its history may be from before the limit was lowered
		p.Policy = new(*p.Policy)
		p.Policy.MaxContentBytes = max(p.Policy.MaxContentBytes, policy.DefaultContentBytes)
	}
	a := &arrival{
		engine: engine, given: e, firstLine: firstLine, exported: exported, policy: p.Policy,
		now: line.Instant(engine.Clock()), data: map[store.Checksum][]byte{},
	}
	a.Document = store.Document{
		Collection: p.Collection, Key: p.Key, Immutable: p.Policy.Immutable, CreatedAt: line.Instant(e.CreatedAt),
		ArchivedWith: e.ArchivedWith, ArchivedAt: line.Instant(e.ArchivedAt),
	}
	if a.ID, err = idOr(e.ID, a.now); err != nil {
		return nil, err
	}
	if !a.ArchivedAt.IsZero() {
		a.ArchivedWith, err = idOr(cmp.Or(a.ArchivedWith, a.ID), a.now)
	} else if a.ArchivedWith != "" {
		err = fault.Errorf(fault.ErrInvalid, `"archived_with" needs "archived_at"`)
	}
	return a, err
}

func (a *arrival) take(e entry) error {
	a.entries++
	if e.Line != nil {
		return a.takeLine(*e.Line)
	}
	if a.line == nil {
		if err := a.takeLine(lineEntry{}); err != nil {
			return err
		}
	}
	switch {
	case e.Version != nil:
		return a.takeVersion(*e.Version)
	case len(a.line.Versions) == 0:
		return fault.Errorf(fault.ErrInvalid, "this entry must come after its version")
	case e.Unit != nil:
		return a.takeUnit(*e.Unit)
	case e.Replaced != nil:
		return a.takeReplaced(*e.Replaced)
	case e.Snapshot != nil:
		return a.takeSnapshot(*e.Snapshot)
	case e.Attachment != nil:
		return a.takeAttachment(*e.Attachment)
	case e.Annotation != nil:
		return a.takeAnnotation(*e.Annotation)
	}
	return a.takeReference(*e.Reference)
}

func (a *arrival) takeLine(e lineEntry) error {
	a.finishLine()
	p, err := a.engine.Resolve(address.Ref{Collection: a.Collection, Key: a.Key, Locale: e.Locale, Branch: e.Branch})
	if err != nil {
		return err
	}
	if !a.exported { // an export may hold a locale that was turned off
		if err := p.CheckEnabled(); err != nil {
			return err
		}
	}
	if a.Line(p.Locale, p.Branch).Locale != "" {
		return fault.Errorf(fault.ErrInvalid, "the document has had locale %s already", p.Locale)
	}
	a.line = &dossier.History{Line: store.Line{Document: a.ID, Locale: p.Locale, Branch: p.Branch}}
	a.Lines, a.state, a.content = append(a.Lines, a.line), e.State, history.Content{}
	s := cmp.Or(e.State, new(lineState))
	if max(s.LastVersion, s.LastSnapshot) > maxNumber {
		return fault.Errorf(fault.ErrInvalid, "the line's counters cannot be above %d", maxNumber)
	}
	return check.Fields("line", s.Token, s.LiveToken, s.EditedBy, p.Branch)
}

// finishLine derives the pointers of the line that has been read.
func (a *arrival) finishLine() {
	h := a.line
	if h == nil {
		return
	}
	a.pack(0, history.Content{})
	s := a.state
	if s == nil {
		s = a.impliedState(h)
	}
	last := h.NewestSnapshot()
	h.Line = store.Line{
		Document: h.Document, Locale: h.Locale, Branch: h.Branch,
		Draft: s.Draft, Published: last.Version, Latest: h.Newest().Number, Autosave: s.Autosave,
		LastVersion: s.LastVersion, LastSnapshot: s.LastSnapshot, Token: s.Token, LiveToken: s.LiveToken,
		EditedAt: line.Instant(s.EditedAt), EditedBy: s.EditedBy, UpdatedAt: line.Instant(s.UpdatedAt),
		FirstPublishedAt: line.Instant(s.FirstPublishedAt), PublishedAt: line.Instant(s.PublishedAt),
		Shelved: s.Shelved, Anchored: len(h.Attachments)+len(h.References) > 0, Work: min(max(s.Work, store.WorkSaves), store.WorkUnits),
		Lineage: store.Lineage{Fork: s.Fork, Base: s.Base, Merged: s.Merged, MergedAs: s.MergedAs},
	}
	h.Imported = digest(workOf(h))
	if last.Until.IsZero() {
		h.Live = last.Version
	}
	a.line = nil
}

// impliedState is the state of a line that comes from outside Galley.
func (a *arrival) impliedState(h *dossier.History) *lineState {
	if len(h.Versions) == 0 {
		return new(lineState)
	}
	draft := h.Newest()
	if len(h.Snapshots) == 0 && a.policy.Versioning != policy.WithDrafts && h.Branch == "" {
		h.Snapshots = []store.Snapshot{{Number: 1, Version: draft.Number, By: draft.Author, From: draft.At}}
	}
	s := &lineState{
		Draft: draft.Number, LastVersion: draft.Number, Token: line.NewToken(h.Line, draft),
		EditedAt: draft.At, EditedBy: draft.Author, UpdatedAt: draft.At,
	}
	if len(h.Snapshots) > 0 {
		last := &h.Snapshots[len(h.Snapshots)-1]
		if s.Shelved = a.ArchivedWith != "" && last.Until.IsZero(); s.Shelved {
			last.Until = line.Later(last.From, a.ArchivedAt)
		}
		s.LastSnapshot, s.FirstPublishedAt, s.PublishedAt = last.Number, h.Snapshots[0].From, last.From
		if live, _ := h.Find(last.Version); live.Checksum != draft.Checksum {
			s.LiveToken = line.NewToken(h.Line, live)
		} else {
			s.LiveToken = s.Token
		}
		s.UpdatedAt = line.Later(draft.At, line.Later(last.From, last.Until))
	}
	return s
}

// finish completes the document, and holds it to the invariants.
func (a *arrival) finish() error {
	a.finishLine()
	if want := a.given.Entries; want != nil && a.entries != *want {
		return fault.Errorf(fault.ErrInvalid,
			"the document has %d entries, where it should have %d; the input is cut off, or a line is lost or repeated", a.entries, *want)
	}
	if !a.exported && !slices.ContainsFunc(a.Lines, func(h *dossier.History) bool { return h.Draft != 0 }) {
		return fault.Errorf(fault.ErrInvalid, `the document has no content; a {"version":{...}} line must follow it`)
	}
	if a.CreatedAt.IsZero() {
		a.CreatedAt = a.now
		for _, h := range a.Lines {
			if len(h.Versions) > 0 && h.Versions[0].At.Before(a.CreatedAt) {
				a.CreatedAt = h.Versions[0].At
			}
		}
	}
	return contradiction(integrity.InRecords(a.engine, &a.Dossier))
}

// contradiction turns a violation in an arriving document, if there is one, into its error.
func contradiction(v *integrity.Violation) error {
	if v == nil {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "its entries contradict each other: %s", v)
}
