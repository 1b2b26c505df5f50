package galley

import (
	"cmp"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

// arrival is a document that is being read from an import. Its content is packed as
// it comes, so that it waits for its transaction in compressed form.
type arrival struct {
	*shared
	dossier
	given     documentEntry
	firstLine int
	exported  bool // it is from an export, and not the host's own
	entries   int
	policy    *Collection
	now       time.Time
	data      map[store.Checksum][]byte // of its files

	line    *history   // the one that entries go to
	state   *lineState // of that line, if it was given
	content content    // of its last version
}

// instant returns a time as it is stored.
func instant(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

// idOr checks an ID, or makes one if it is empty.
func idOr(id string, at time.Time) (string, error) {
	if id == "" {
		return newIDAt(at), nil
	}
	if !isULID(id) {
		return "", failf(ErrInvalid, "the id %.50q is not a ULID; leave it out to get one", id)
	}
	return id, nil
}

func (s *shared) newArrival(e documentEntry, line int, exported bool) (*arrival, error) {
	p, err := s.resolve(Ref{Collection: e.Collection, Key: e.Key})
	switch {
	case err != nil:
		return nil, err
	case exported && e.Entries == nil:
		return nil, failf(ErrInvalid, `a document in an export needs "entries"; the host's own content goes in without a header`)
	case !exported && e.Position != 0 && e.Parent == nameEntry{}:
		return nil, failf(ErrInvalid, "a position needs a parent")
	}
	if exported { // its history may be from before the limit was lowered
		p.policy = new(*p.policy)
		p.policy.MaxContentBytes = max(p.policy.MaxContentBytes, defaultContentBytes)
	}
	a := &arrival{
		shared: s, given: e, firstLine: line, exported: exported, policy: p.policy,
		now: instant(s.config.Now()), data: map[store.Checksum][]byte{},
	}
	a.Document = store.Document{
		Collection: p.Collection, Key: p.Key, Immutable: p.policy.Immutable, CreatedAt: instant(e.CreatedAt),
		ArchivedWith: e.ArchivedWith, ArchivedAt: instant(e.ArchivedAt),
	}
	if a.ID, err = idOr(e.ID, a.now); err == nil && !a.ArchivedAt.IsZero() {
		a.ArchivedWith, err = idOr(cmp.Or(a.ArchivedWith, a.ID), a.now)
	} else if a.ArchivedWith != "" {
		err = cmp.Or(err, failf(ErrInvalid, `"archived_with" needs "archived_at"`))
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
	case len(a.line.versions) == 0:
		return failf(ErrInvalid, "this entry must come after its version")
	case e.Unit != nil:
		return a.takeUnit(*e.Unit)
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
	p, err := a.resolve(Ref{Collection: a.Collection, Key: a.Key, Locale: e.Locale, Branch: e.Branch})
	if err == nil && !a.exported { // an export may hold a locale that was turned off
		err = p.checkEnabled()
	}
	if err != nil {
		return err
	}
	if slices.ContainsFunc(a.lines, func(h *history) bool { return h.Locale == p.Locale && h.Branch == p.Branch }) {
		return failf(ErrInvalid, "the document has had locale %s already", p.Locale)
	}
	a.line, a.state, a.content = &history{Line: store.Line{Document: a.ID, Locale: p.Locale, Branch: p.Branch}}, e.State, content{}
	a.lines = append(a.lines, a.line)
	s := orZero(e.State)
	if max(s.LastVersion, s.LastSnapshot) > maxPosition {
		return failf(ErrInvalid, "the line's counters cannot be above %d", maxPosition)
	}
	return checkFields("line", s.Token, s.LiveToken, s.EditedBy, p.Branch)
}

func (a *arrival) takeVersion(e versionEntry) error {
	h, before := a.line, lastOf(a.line.versions)
	v := store.Version{
		Number: cmp.Or(e.Number, before.Number+1), Parent: *cmp.Or(e.Parent, &before.Number), Kind: string(cmp.Or(e.Kind, VersionImport)),
		Author: e.Author, System: e.System, At: instant(e.At), Details: e.encode(), Signature: e.signature(),
	}
	if v.At.IsZero() {
		v.At = later(a.now, before.At)
	}
	if len(e.Content) == 0 {
		return failf(ErrInvalid, `the version has no "content"`)
	}
	c, err := a.policy.normalize(e.Content)
	if err != nil {
		return err
	}
	v.Body = store.Body{Blob: before.Blob, Schema: *cmp.Or(e.Schema, &a.policy.Schema), Size: len(c.bytes), Checksum: c.sum}
	if v.ID, err = idOr(e.ID, v.At); err != nil {
		return err
	}
	if err := cmp.Or(e.check(), checkText("the author", v.Author, maxKeyBytes), checkSuccessor(h, v, e.Checksum)); err != nil {
		return err
	}
	if c.sum != before.Checksum {
		v.Blob = v.Number
		a.pack(v.Blob, c)
	}
	h.versions = append(h.versions, v)
	if e.Pinned || !e.ViewedAt.IsZero() {
		h.marks = append(h.marks, store.Mark{Version: v.Number, Pinned: e.Pinned, ViewedAt: instant(e.ViewedAt)})
	}
	if e.Published {
		return a.takeSnapshot(snapshotEntry{By: v.Author})
	}
	return nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// checkSuccessor checks that v can come next on a line.
func checkSuccessor(h *history, v store.Version, checksum string) error {
	before := lastOf(h.versions)
	switch {
	case checksum != "" && checksum != hexSum(v.Checksum):
		return failf(ErrInvalid, "the content does not match its checksum")
	case v.Number <= before.Number || v.Number > maxPosition:
		return failf(ErrInvalid, "version %d cannot follow %d; list versions from the oldest, numbered from 1", v.Number, before.Number)
	case v.At.Before(before.At):
		return failf(ErrInvalid, "its time, %s, is before that of the version before it; list versions from the oldest", when(v.At))
	case v.Parent != 0 && !h.has(v.Parent):
		return failf(ErrInvalid, "its parent %d is not among the versions before it", v.Parent)
	case v.Schema < 0:
		return failf(ErrInvalid, "its schema is negative")
	case !slices.Contains([]VersionKind{VersionSave, VersionAutosave, VersionRestore, VersionMerge, VersionImport}, VersionKind(v.Kind)):
		return failf(ErrInvalid, "%.50q is not a kind of version", v.Kind)
	}
	return nil
}

// pack makes c the line's highest blob, and encodes the one before it. The highest
// is encoded last, by pack with no number.
func (a *arrival) pack(number int, c content) {
	if n := len(a.line.blobs); n > 0 {
		top, l := &a.line.blobs[n-1], new(line)
		if number != 0 && sameBlock(top.Number, number) {
			*top = l.deltaBlob(top.Number, a.content.bytes, number, c.bytes)
		} else {
			*top = l.wholeBlob(top.Number, a.content.bytes)
		}
	}
	if a.content = c; number != 0 {
		a.line.blobs = append(a.line.blobs, store.Blob{Number: number})
	}
}

func (a *arrival) takeSnapshot(e snapshotEntry) error {
	h, before := a.line, lastOf(a.line.snapshots)
	v, found := h.find(cmp.Or(e.Version, h.highest()))
	s := store.Snapshot{Number: cmp.Or(e.Number, before.Number+1), Version: v.Number, By: e.By, From: instant(e.From), Until: instant(e.Until), Release: e.Release}
	earliest := later(before.From, before.Until)
	if s.From.IsZero() {
		s.From = later(v.At, earliest)
	}
	switch {
	case !found:
		return failf(ErrInvalid, "its version %d is not among those before it", e.Version)
	case s.Number <= before.Number || s.Number > maxPosition || s.From.Before(earliest):
		return failf(ErrInvalid, "it cannot follow snapshot %d; list snapshots from the oldest, without overlap", before.Number)
	case !s.Until.IsZero() && s.Until.Before(s.From):
		return failf(ErrInvalid, "it ends before it starts")
	case before.Number != 0 && before.Until.IsZero():
		h.snapshots[len(h.snapshots)-1].Until = s.From
	}
	h.snapshots = append(h.snapshots, s)
	return checkFields("snapshot", s.By, s.Release)
}

// anchorAfter returns the next anchor on the last version, given the last of its kind.
func (a *arrival) anchorAfter(last store.Anchor) store.Anchor {
	if version := a.line.highest(); last.Version != version {
		last = store.Anchor{Version: version}
	}
	last.Seq++
	return last
}

// provenance fills in and checks who made something on the last version, and when.
func (a *arrival) provenance(id, author string, at time.Time) (string, string, time.Time, error) {
	if at = instant(at); at.IsZero() {
		at = lastOf(a.line.versions).At
	}
	id, err := idOr(id, at)
	return id, author, at, cmp.Or(err, checkText("the author", author, maxKeyBytes))
}

func (a *arrival) takeAttachment(e attachmentEntry) error {
	if i := slices.IndexFunc(a.files, func(f store.File) bool { return hexSum(f.Checksum) == e.Checksum }); i >= 0 && e.Data == nil {
		e.Data = a.data[a.files[i].Checksum]
	}
	u, err := checkUpload(Upload{e.Kind, e.MediaType, e.Metadata, e.Data})
	if err != nil {
		return err
	}
	record := u.record
	record.Anchor, record.Document = a.anchorAfter(lastOf(a.line.attachments).Anchor), a.ID
	switch {
	case e.Checksum == "" && e.Data == nil:
		return failf(ErrInvalid, `the attachment has no "data"`)
	case e.Checksum != "" && e.Checksum != hexSum(record.Checksum):
		return failf(ErrInvalid, "the attachment's data is missing, or does not match its checksum")
	case record.Seq > maxCarried:
		return errTooManyAttachments()
	}
	if _, had := a.data[record.Checksum]; !had {
		a.data[record.Checksum], a.files = u.data, append(a.files, record.File)
	}
	record.ID, record.Author, record.At, err = a.provenance(e.ID, e.Author, e.At)
	a.line.attachments = append(a.line.attachments, record)
	return err
}

func (a *arrival) takeAnnotation(e annotationEntry) error {
	record, err := newAnnotation(e.Type, e.Payload, e.Span)
	if err == nil && e.Span != (Span{}) {
		err = e.Span.check(a.content)
	}
	if err != nil {
		return err
	}
	record.Anchor = a.anchorAfter(lastOf(a.line.annotations).Anchor)
	record.ID, record.Author, record.At, err = a.provenance(e.ID, e.Author, e.At)
	a.line.annotations = append(a.line.annotations, record)
	return err
}

func (a *arrival) takeReference(e referenceEntry) error {
	declared := a.shared
	if a.collections[e.Collection] == nil && e.ID != "" && e.Locale != "" {
		// Old history may refer to a collection that the host has since given up.
		declared = &shared{collections: map[string]*Collection{e.Collection: {Name: e.Collection}}}
	}
	record, err := declared.checkReference(Reference{e.Kind, Ref{Collection: e.Collection, Key: e.Key, Locale: e.Locale}, e.Version})
	if err == nil && e.ID != "" {
		record.To.Document, err = idOr(e.ID, a.now)
	}
	// Its target may come later, or not at all.
	record.Anchor, record.Extracted, record.Excused = a.anchorAfter(lastOf(a.line.references).Anchor), e.Extracted, true
	if record.Seq > maxCarried {
		return &LimitError{"a version", maxCarried, "references"}
	}
	a.line.references = append(a.line.references, store.Outgoing{Reference: record})
	return cmp.Or(err, checkName("the reference's collection", e.Collection, maxNameBytes))
}

func (a *arrival) takeUnit(e unitEntry) error {
	if before := lastOf(a.line.units); e.Key <= before.Key || orZero(a.state).Work == store.WorkSaves {
		return failf(ErrInvalid, "units come only in an export, in the order of their keys")
	}
	l := line{Line: a.line.Line, at: a.placeOf(lineAddress(a.Document, a.line.Line))}
	u := l.stored(store.Unit{Key: e.Key, Source: e.Source, Text: e.Text, Base: e.Base, Status: e.Status, By: e.By, At: instant(e.At), Details: e.Details})
	a.line.units = append(a.line.units, u)
	return checkUnit(u)
}

// finishLine derives the pointers of the line that has been read.
func (a *arrival) finishLine() {
	h := a.line
	if h == nil {
		return
	}
	a.pack(0, content{})
	s := a.state
	if s == nil {
		s = a.impliedState(h)
	}
	last := lastOf(h.snapshots)
	h.Line = store.Line{
		Document: h.Document, Locale: h.Locale, Branch: h.Branch, Draft: s.Draft, Published: last.Version, Latest: h.highest(), Autosave: s.Autosave,
		LastVersion: s.LastVersion, LastSnapshot: s.LastSnapshot, Token: s.Token, EditedAt: instant(s.EditedAt), EditedBy: s.EditedBy,
		UpdatedAt: instant(s.UpdatedAt), FirstPublishedAt: instant(s.FirstPublishedAt), PublishedAt: instant(s.PublishedAt),
		Shelved: s.Shelved, Anchored: len(h.attachments)+len(h.references) > 0, LiveToken: s.LiveToken, Work: min(max(s.Work, store.WorkSaves), store.WorkUnits),
		Lineage: store.Lineage{Fork: s.Fork, Base: s.Base, Merged: s.Merged, MergedAs: s.MergedAs},
	}
	if last.Until.IsZero() {
		h.Live = last.Version
	}
	a.line = nil
}

// impliedState is the state of a line that comes from outside Galley.
func (a *arrival) impliedState(h *history) *lineState {
	if len(h.versions) == 0 {
		return new(lineState)
	}
	draft := lastOf(h.versions)
	if len(h.snapshots) == 0 && a.policy.Versioning != WithDrafts && h.Branch == "" {
		h.snapshots = []store.Snapshot{{Number: 1, Version: draft.Number, By: draft.Author, From: draft.At}}
	}
	s := &lineState{
		Draft: draft.Number, LastVersion: draft.Number, Token: newToken(h.Line, draft),
		EditedAt: draft.At, EditedBy: draft.Author, UpdatedAt: draft.At,
	}
	if len(h.snapshots) > 0 {
		last := &h.snapshots[len(h.snapshots)-1]
		if s.Shelved = a.ArchivedWith != "" && last.Until.IsZero(); s.Shelved {
			last.Until = later(last.From, a.ArchivedAt)
		}
		s.LastSnapshot, s.FirstPublishedAt, s.PublishedAt = last.Number, h.snapshots[0].From, last.From
		if live, _ := h.find(last.Version); live.Checksum != draft.Checksum {
			s.LiveToken = newToken(h.Line, live)
		} else {
			s.LiveToken = s.Token
		}
		s.UpdatedAt = later(draft.At, later(last.From, last.Until))
	}
	return s
}

// finish completes the document, and holds it to the invariants.
func (a *arrival) finish() error {
	a.finishLine()
	if want := a.given.Entries; want != nil && a.entries != *want {
		return failf(ErrInvalid, "the document has %d entries, where it should have %d; the input is cut off, or a line is lost or repeated", a.entries, *want)
	}
	if !a.exported && !slices.ContainsFunc(a.lines, func(h *history) bool { return h.Draft != 0 }) {
		return failf(ErrInvalid, `the document has no content; a {"version":{...}} line must follow it`)
	}
	if a.CreatedAt.IsZero() {
		a.CreatedAt = a.now
		for _, h := range a.lines {
			if len(h.versions) > 0 && h.versions[0].At.Before(a.CreatedAt) {
				a.CreatedAt = h.versions[0].At
			}
		}
	}
	in := &inspection{shared: a.shared, dossier: &a.dossier}
	in.checkRecords()
	return in.contradiction()
}

// contradiction turns the first finding about an arriving document into its error.
func (in *inspection) contradiction() error {
	if len(in.found) == 0 {
		return nil
	}
	return failf(ErrInvalid, "its entries contradict each other: %s", in.found[0])
}
