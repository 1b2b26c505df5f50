package anchor

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/review"
	"github.com/galley/galley/store"
)

// Attachment is a stored one as it is read.
type Attachment struct {
	Record   store.Attachment
	At       store.Address
	Metadata map[string]string
	Data     []byte // only GetAttachment reads it
}

// MetadataOf decodes an attachment's.
func MetadataOf(a store.Attachment) (metadata map[string]string, err error) {
	if a.Metadata != "" && json.Unmarshal([]byte(a.Metadata), &metadata) != nil {
		return nil, fmt.Errorf("%w: the metadata of attachment %s", fault.ErrCorrupt, a.ID)
	}
	return metadata, nil
}

func attachmentAt(at store.Address, a store.Attachment) (Attachment, error) {
	metadata, err := MetadataOf(a)
	return Attachment{Record: a, At: at, Metadata: metadata}, err
}

// Attach adds an upload to a version that exists, unless that has it already.
func Attach(ctx context.Context, t *line.Txn, ref address.Ref, version int, u Upload) (Attachment, error) {
	l, err := lockToAttach(ctx, t, ref, version)
	if err != nil {
		return Attachment{}, err
	}
	present, err := t.Attachments().List(ctx, store.AnchorFilter{Scope: l.Scope(version)})
	if err != nil {
		return Attachment{}, err
	}
	if i := slices.IndexFunc(present, u.matches); i >= 0 {
		return attachmentAt(l.At.Address, present[i])
	}
	if len(present) >= MaxCarried {
		return Attachment{}, TooMany("attachments")
	}
	a, err := putFile(ctx, t, l, u)
	if err != nil {
		return Attachment{}, err
	}
	a.Anchor, l.Anchored = store.Anchor{Line: l.ID, Version: version, Seq: 1}, true
	if len(present) > 0 {
		a.Seq += present[len(present)-1].Seq
	}
	if err := t.Attachments().Insert(ctx, a); err != nil {
		return Attachment{}, err
	}
	if err := finishAttach(ctx, t, l, store.Event{Kind: event.Attached, Version: version, Note: a.ID}); err != nil {
		return Attachment{}, err
	}
	return attachmentAt(l.At.Address, a)
}

// Detach takes an attachment from one version.
func Detach(ctx context.Context, t *line.Txn, ref address.Ref, version int, id string) error {
	l, err := lockToAttach(ctx, t, ref, version)
	if err != nil {
		return err
	}
	if l.Immutable() {
		return fault.Errorf(fault.ErrImmutable, "the collection is immutable; save a version without the attachment instead")
	}
	if _, err := find(ctx, t.Attachments(), "attachment", l.Scope(version), id); err != nil {
		return err
	}
	if _, err := t.Attachments().Delete(ctx, l.Scope(version), id); err != nil {
		return err
	}
	if _, err := t.Files().Sweep(ctx, []string{l.Document}); err != nil {
		return err
	}
	return finishAttach(ctx, t, l, store.Event{Kind: event.Detached, Version: version, Note: id})
}

func lockToAttach(ctx context.Context, t *line.Txn, ref address.Ref, version int) (*line.Line, error) {
	l, v, err := t.LockVersion(ctx, ref, line.ActionEdit, version)
	if err != nil {
		return nil, err
	}
	if v.Published { // readers can get its attachments, live or not
		if err := review.CheckDirect(l.At); err != nil {
			return nil, err
		}
	} else if due, err := t.Schedules().List(ctx, store.ScheduleFilter{Scope: l.Scope(version), Limit: 1}, store.LockNone); err != nil || len(due) == 0 {
		return l, err
	}
	return l, t.Authorize(ctx, line.ActionPublish, l.At.Address, l.Doc)
}

// finishAttach commits a line after e has changed the files of one of its versions.
func finishAttach(ctx context.Context, t *line.Txn, l *line.Line, e store.Event) error {
	l.Seal(e.Version)
	t.Reanchor(ctx, l, e.Version, true, false)
	return commit.Edited(ctx, t, l, e)
}

// GetAttachment returns one of a version's attachments with its bytes.
func GetAttachment(ctx context.Context, t *line.Txn, ref address.Ref, version int, id string) (Attachment, error) {
	l, _, err := t.FindVersion(ctx, ref, version, true)
	if err != nil {
		return Attachment{}, err
	}
	record, err := find(ctx, t.Attachments(), "attachment", l.Scope(version), id)
	if err != nil {
		return Attachment{}, err
	}
	data, err := ReadFile(ctx, t, record.File)
	if err != nil {
		return Attachment{}, err
	}
	a, err := attachmentAt(l.At.Address, record)
	a.Data = data
	return a, err
}

// Attachments lists those of a version, or only those of one kind.
func Attachments(ctx context.Context, t *line.Txn, ref address.Ref, version int, kind string, o page.Options) (page.Page[Attachment], error) {
	l, _, err := t.FindVersion(ctx, ref, version, true)
	if err != nil {
		return page.Page[Attachment]{}, err
	}
	return listAttachments(ctx, t, l.Doc, []store.Line{l.Owner(version).Line}, []int{version}, kind).Page(o)
}

// AllAttachments is Attachments for a document's whole history on main, with each one once.
func AllAttachments(ctx context.Context, t *line.Txn, ref address.Ref, kind string, o page.Options) (page.Page[Attachment], error) {
	doc, err := t.Document(ctx, ref, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return page.Page[Attachment]{}, err
	}
	lines, err := t.Lines().List(ctx, []string{doc.ID})
	if err != nil {
		return page.Page[Attachment]{}, err
	}
	var readable []store.Line
	for _, l := range lines {
		if ok, err := t.May(ctx, line.ActionReadDraft, address.OfLine(doc, l), doc); err != nil {
			return page.Page[Attachment]{}, err
		} else if ok && l.Branch == "" {
			readable = append(readable, l)
		}
	}
	return listAttachments(ctx, t, doc, readable, nil, kind).Page(o)
}

func listAttachments(ctx context.Context, t *line.Txn, doc store.Document, lines []store.Line, versions []int, kind string,
) page.List[store.Anchor, store.Attachment, Attachment] {
	filter := store.AnchorFilter{Scope: store.Scope{Lines: line.IDs(lines), Versions: versions}, Kind: kind, Newest: versions == nil}
	return page.List[store.Anchor, store.Attachment, Attachment]{
		Fetch: fetch(ctx, t.Attachments(), filter),
		Key:   func(a store.Attachment) store.Anchor { return a.Anchor },
		Item: func(record store.Attachment) (Attachment, bool, error) {
			a, err := attachmentAt(address.OfLine(doc, lines[slices.Index(filter.Lines, record.Line)]), record)
			return a, true, err
		},
	}
}
