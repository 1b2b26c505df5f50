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
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/integrity"
	"github.com/galley/galley/internal/rules/lineage"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/store"
)

// This file checks each entry of an arriving line, and makes its record.

// maxNumber bounds those of versions and snapshots, so that counting on cannot overflow.
const maxNumber = 1_000_000_000

func (a *arrival) takeVersion(e versionEntry) error {
	h, before := a.line, a.line.Newest()
	v := store.Version{
		Number: cmp.Or(e.Number, before.Number+1), Parent: *cmp.Or(e.Parent, &before.Number), Kind: cmp.Or(e.Kind, line.KindImport),
		Author: e.Author, System: e.System, At: line.Instant(e.At), Details: e.Encode(), Signature: e.Signature(),
	}
	if v.At.IsZero() {
		v.At = line.Later(a.now, before.At)
	}
	if len(e.Content) == 0 {
		return fault.Errorf(fault.ErrInvalid, `the version has no "content"`)
	}
	c, err := history.Normalize(e.Content, a.policy.MaxContentBytes)
	if err != nil {
		return err
	}
	v.Body = store.Body{Blob: before.Blob, Schema: *cmp.Or(e.Schema, &a.policy.Schema), Size: len(c.Bytes), Checksum: c.Sum}
	if v.ID, err = idOr(e.ID, v.At); err != nil {
		return err
	}
	if err := e.Check(); err != nil {
		return err
	}
	if err := check.Text("the author", v.Author, check.MaxKey); err != nil {
		return err
	}
	if err := checkSuccessor(h, v, e.Checksum); err != nil {
		return err
	}
	if c.Sum != before.Checksum {
		v.Blob = v.Number
		a.pack(v.Blob, c)
	}
	h.Versions, a.seq = append(h.Versions, v), sequences{}
	if e.Pinned || !e.ViewedAt.IsZero() {
		h.Marks = append(h.Marks, store.Mark{Version: v.Number, Pinned: e.Pinned, ViewedAt: line.Instant(e.ViewedAt)})
	}
	if e.Published {
		return a.takeSnapshot(snapshotEntry{By: v.Author})
	}
	return nil
}

// checkSuccessor checks that v can come next on a line.
func checkSuccessor(h *dossier.History, v store.Version, checksum string) error {
	switch before := h.Newest(); {
	case checksum != "" && checksum != history.Hex(v.Checksum):
		return fault.Errorf(fault.ErrInvalid, "the content does not match its checksum")
	case v.Number <= before.Number || v.Number > maxNumber:
		return fault.Errorf(fault.ErrInvalid, "version %d cannot follow %d; list versions from the oldest, numbered from 1", v.Number, before.Number)
	case v.At.Before(before.At):
		return fault.Errorf(fault.ErrInvalid, "its time, %s, is before that of the version before it; list versions from the oldest", fault.When(v.At))
	case v.Parent != 0 && !h.Has(v.Parent):
		return fault.Errorf(fault.ErrInvalid, "its parent %d is not among the versions before it", v.Parent)
	case v.Schema < 0:
		return fault.Errorf(fault.ErrInvalid, "its schema is negative")
	case !slices.Contains([]string{line.KindSave, line.KindAutosave, line.KindRestore, line.KindMerge, line.KindImport}, v.Kind):
		return fault.Errorf(fault.ErrInvalid, "%.50q is not a kind of version", v.Kind)
	}
	return nil
}

// pack makes c the line's highest blob, and encodes the one before it. The highest
// is encoded last, by pack with no number.
func (a *arrival) pack(number int, c history.Content) {
	if n := len(a.line.Blobs); n > 0 {
		top := &a.line.Blobs[n-1]
		*top = history.Encode(top.Number, a.content, number, c)
	}
	if a.content = c; number != 0 {
		a.line.Blobs = append(a.line.Blobs, store.Blob{Number: number})
	}
}

func (a *arrival) takeSnapshot(e snapshotEntry) error {
	h, before := a.line, a.line.NewestSnapshot()
	v, found := h.Find(cmp.Or(e.Version, h.Newest().Number))
	s := store.Snapshot{
		Number: cmp.Or(e.Number, before.Number+1), Version: v.Number, By: e.By, From: line.Instant(e.From), Until: line.Instant(e.Until), Release: e.Release,
	}
	earliest := line.Later(before.From, before.Until)
	if s.From.IsZero() {
		s.From = line.Later(v.At, earliest)
	}
	switch {
	case !found:
		return fault.Errorf(fault.ErrInvalid, "its version %d is not among those before it", e.Version)
	case s.Number <= before.Number || s.Number > maxNumber || s.From.Before(earliest):
		return fault.Errorf(fault.ErrInvalid, "it cannot follow snapshot %d; list snapshots from the oldest, without overlap", before.Number)
	case !s.Until.IsZero() && s.Until.Before(s.From):
		return fault.Errorf(fault.ErrInvalid, "it ends before it starts")
	case before.Number != 0 && before.Until.IsZero():
		h.Snapshots[len(h.Snapshots)-1].Until = s.From
	}
	h.Snapshots = append(h.Snapshots, s)
	return check.Fields("snapshot", s.By, s.Release)
}

// nextAnchor counts one more record of a kind on the last version, and returns its anchor.
func (a *arrival) nextAnchor(seq *int) store.Anchor {
	*seq++
	return store.Anchor{Version: a.line.Newest().Number, Seq: *seq}
}

// provenance fills in and checks who made something on the last version, and when.
func (a *arrival) provenance(id, author string, at time.Time) (string, string, time.Time, error) {
	if at = line.Instant(at); at.IsZero() {
		at = a.line.Newest().At
	}
	id, err := idOr(id, at)
	if err != nil {
		return "", "", at, err
	}
	return id, author, at, check.Text("the author", author, check.MaxKey)
}

func (a *arrival) takeAttachment(e attachmentEntry) error {
	if i := slices.IndexFunc(a.Files, func(f store.File) bool { return history.Hex(f.Checksum) == e.Checksum }); i >= 0 && e.Data == nil {
		e.Data = a.data[a.Files[i].Checksum]
	}
	u, err := anchor.NewUpload(anchor.File{Kind: e.Kind, MediaType: e.MediaType, Metadata: e.Metadata, Data: e.Data})
	if err != nil {
		return err
	}
	record := u.Record
	record.Anchor, record.Document = a.nextAnchor(&a.seq.attachments), a.ID
	switch {
	case e.Checksum == "" && e.Data == nil:
		return fault.Errorf(fault.ErrInvalid, `the attachment has no "data"`)
	case e.Checksum != "" && e.Checksum != history.Hex(record.Checksum):
		return fault.Errorf(fault.ErrInvalid, "the attachment's data is missing, or does not match its checksum")
	case record.Seq > anchor.MaxCarried:
		return anchor.TooMany("attachments")
	}
	if _, had := a.data[record.Checksum]; !had {
		a.data[record.Checksum], a.Files = u.Data, append(a.Files, record.File)
	}
	record.ID, record.Author, record.At, err = a.provenance(e.ID, e.Author, e.At)
	a.line.Attachments = append(a.line.Attachments, record)
	return err
}

func (a *arrival) takeAnnotation(e annotationEntry) error {
	record, err := anchor.NewAnnotation(e.Type, e.Payload, e.Span)
	if err != nil {
		return err
	}
	if e.Span != (anchor.Span{}) {
		if err := e.Span.Check(a.content); err != nil {
			return err
		}
	}
	record.Anchor = a.nextAnchor(&a.seq.annotations)
	record.ID, record.Author, record.At, err = a.provenance(e.ID, e.Author, e.At)
	a.line.Annotations = append(a.line.Annotations, record)
	return err
}

func (a *arrival) takeReference(e referenceEntry) error {
	at := a.nextAnchor(&a.seq.references)
	if at.Seq > anchor.MaxCarried {
		return anchor.TooMany("references")
	}
	declared := a.engine
	if declared.Policies[e.Collection] == nil && e.ID != "" && e.Locale != "" {
		// Old history may refer to a collection that the host has since given up.
		declared = &line.Engine{Policies: map[string]*policy.Collection{e.Collection: {Name: e.Collection}}}
	}
	to := address.Ref{Collection: e.Collection, Key: e.Key, Locale: e.Locale}
	record, err := anchor.NewReference(declared, policy.Reference{Kind: e.Kind, To: to, Version: e.Version})
	if err != nil {
		return err
	}
	if e.ID != "" {
		if record.To.Document, err = idOr(e.ID, a.now); err != nil {
			return err
		}
	}
	// Its target may come later, or not at all.
	record.Anchor, record.Extracted, record.Excused = at, e.Extracted, true
	a.line.References = append(a.line.References, store.Outgoing{Reference: record})
	return check.Name("the reference's collection", e.Collection, check.MaxName)
}

func (a *arrival) takeUnit(e unitEntry) error {
	h, before := a.line, ""
	if len(h.Units) > 0 {
		before = h.Units[len(h.Units)-1].Key
	}
	isRecord := h.Branch != "" && lineage.Owns(store.Unit{Key: e.Key})
	if e.Key <= before || a.state == nil || (a.state.Work == store.WorkSaves && !isRecord) {
		return fault.Errorf(fault.ErrInvalid, "units come only in an export, in the order of their keys")
	}
	u := store.Unit{Key: e.Key, Source: e.Source, Text: e.Text, Base: e.Base, Status: e.Status, By: e.By, At: line.Instant(e.At), Details: e.Details}
	u = unit.Stored(a.AsLine(a.engine, h), u)
	h.Units = append(h.Units, u)
	return unit.Check(u)
}

func (a *arrival) takeReplaced(e replacedEntry) error {
	if a.state == nil || a.state.Work == store.WorkSaves {
		return fault.Errorf(fault.ErrInvalid, "replaced texts come only in an export, on a line of units")
	}
	if e.ReplacedAt.IsZero() {
		return fault.Errorf(fault.ErrInvalid, `the replaced text has no "replaced_at"`)
	}
	r := store.ReplacedText{
		Key: e.Key, Source: e.Source, Text: e.Text, Status: e.Status, By: e.By, At: line.Instant(e.At),
		ReplacedBy: e.ReplacedBy, ReplacedAt: line.Instant(e.ReplacedAt),
	}
	a.line.Replaced = append(a.line.Replaced, r)
	return integrity.CheckReplaced(r)
}
