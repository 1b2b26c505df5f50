package galley

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"slices"
	"time"

	"github.com/galley/galley/store"
)

const (
	maxAttachmentBytes = 64 << 20
	// maxCarried bounds a version's attachments, and its references, which each save copies.
	maxCarried = 1000
)

// Upload is an attachment on its way in.
type Upload struct {
	Kind      string // the host's own, such as "illustration"
	MediaType string // the default is application/octet-stream
	// Metadata is the host's own, up to 64 KiB: for an image, say, its prompt.
	Metadata map[string]string
	Data     []byte // up to 64 MiB
}

// AttachmentInfo describes bytes on a version.
type AttachmentInfo struct {
	ID        string // a ULID, which stays the same as it is carried forward
	Ref       Ref
	Version   int
	Kind      string
	MediaType string
	Metadata  map[string]string
	Size      int
	Checksum  string // SHA-256 of the bytes, in hex
	Author    string
	CreatedAt time.Time
}

// Attachment is an attachment with its bytes.
type Attachment struct {
	AttachmentInfo
	Data []byte
}

// AttachmentRepo keeps bytes on versions. Readers may see those of a published
// version.
type AttachmentRepo struct{ s *Store }

// Attachments returns the store's attachments.
func (s *Store) Attachments() AttachmentRepo { return AttachmentRepo{s} }

// upload is a checked Upload. Its record has no place or author yet.
type upload struct {
	record store.Attachment
	data   []byte
}

func checkUpload(u Upload) (upload, error) {
	u.MediaType = cmp.Or(u.MediaType, "application/octet-stream")
	if len(u.Data) > maxAttachmentBytes {
		return upload{}, &LimitError{"an attachment", maxAttachmentBytes, "bytes"}
	}
	err := cmp.Or(checkText("an attachment's kind", u.Kind, maxNameBytes), checkMediaType(u.MediaType), checkMetadata(u.Metadata))
	if err != nil {
		return upload{}, err
	}
	record := store.Attachment{Kind: u.Kind, MediaType: u.MediaType, File: store.File{Checksum: sha256.Sum256(u.Data), Size: len(u.Data)}}
	if len(u.Metadata) > 0 {
		text, _ := json.Marshal(u.Metadata) // strings always marshal
		record.Metadata = string(text)
	}
	return upload{record, u.Data}, nil
}

// checkMediaType makes sure that a host can put the type in a header as it is.
func checkMediaType(mediaType string) error {
	if err := checkText("the media type", mediaType, maxNameBytes); err != nil {
		return err
	}
	base, _, err := mime.ParseMediaType(mediaType)
	if err != nil || !slices.Contains([]byte(base), '/') || slices.ContainsFunc([]byte(mediaType), func(c byte) bool { return c < ' ' }) {
		return failf(ErrInvalid, "%q is not a media type, such as image/png", mediaType)
	}
	return nil
}

// checkUploads keeps nil apart from empty.
func checkUploads(uploads []Upload) ([]upload, error) {
	if uploads == nil {
		return nil, nil
	}
	if len(uploads) > maxCarried {
		return nil, errTooManyAttachments()
	}
	return gather(uploads, func(u Upload) (upload, bool, error) {
		checked, err := checkUpload(u)
		return checked, true, err
	})
}

func errTooManyAttachments() error { return &LimitError{"a version", maxCarried, "attachments"} }

// matches reports whether a stored attachment is what uploading u would give.
func (u upload) matches(a store.Attachment) bool {
	return a.Checksum == u.record.Checksum && a.Kind == u.record.Kind && a.MediaType == u.record.MediaType && a.Metadata == u.record.Metadata
}

// putFile stores an upload's bytes, and returns its record without an anchor.
func (t *txn) putFile(ctx context.Context, l *line, u upload) (store.Attachment, error) {
	a := u.record
	a.ID, a.Document, a.Author, a.At = newID(), l.Document, ActorFrom(ctx).ID, t.stamp(l.Line)
	return a, t.Files().Put(ctx, a.File, u.data)
}

// Add attaches bytes to a version that exists. Versions that are made from it
// later carry them forward. If the version has the same attachment already, Add
// returns that one. Attaching to a published version counts as publishing.
func (r AttachmentRepo) Add(ctx context.Context, ref Ref, version int, file Upload) (AttachmentInfo, error) {
	u, err := checkUpload(file)
	if err != nil {
		return AttachmentInfo{}, describe(err, "attach to", ref)
	}
	return write(ctx, r.s, "attach to", ref, func(t *txn) (AttachmentInfo, error) {
		l, err := t.lockToAttach(ctx, ref, version)
		if err != nil {
			return AttachmentInfo{}, err
		}
		present, err := t.Attachments().List(ctx, store.AnchorFilter{Scope: l.scope(version)})
		if err != nil {
			return AttachmentInfo{}, err
		}
		if i := slices.IndexFunc(present, u.matches); i >= 0 {
			return t.attachmentInfo(l.at.Address, present[i])
		}
		if len(present) >= maxCarried {
			return AttachmentInfo{}, errTooManyAttachments()
		}
		a, err := t.putFile(ctx, l, u)
		if err != nil {
			return AttachmentInfo{}, err
		}
		a.Anchor, l.Anchored = store.Anchor{Line: l.ID, Version: version, Seq: 1}, true
		if len(present) > 0 {
			a.Seq += present[len(present)-1].Seq
		}
		if err := t.Attachments().Insert(ctx, a); err != nil {
			return AttachmentInfo{}, err
		}
		if err := t.voidDecisions(ctx, l, version); err != nil {
			return AttachmentInfo{}, err
		}
		if err := t.note(ctx, l, Event{Kind: EventAttached, Version: version, Detail: a.ID}); err != nil {
			return AttachmentInfo{}, err
		}
		return t.attachmentInfo(l.at.Address, a)
	})
}

// Remove takes an attachment from one version. Its bytes go once no version of the
// document has them. An immutable collection gives [ErrImmutable].
func (r AttachmentRepo) Remove(ctx context.Context, ref Ref, version int, id string) error {
	return change(ctx, r.s, "detach from", ref, func(t *txn) error {
		l, err := t.lockToAttach(ctx, ref, version)
		if err != nil {
			return err
		}
		if l.immutable() {
			return failf(ErrImmutable, "the collection is immutable; save a version without the attachment instead")
		}
		if _, err := findAnchored(ctx, t.Attachments(), "attachment", l.scope(version), id); err != nil {
			return err
		}
		if _, err := t.Attachments().Delete(ctx, l.scope(version), id); err != nil {
			return err
		}
		if err := t.sweepFiles(ctx, new(Removed), l.Document); err != nil {
			return err
		}
		if err := t.voidDecisions(ctx, l, version); err != nil {
			return err
		}
		return t.note(ctx, l, Event{Kind: EventDetached, Version: version, Detail: id})
	})
}

func (t *txn) lockToAttach(ctx context.Context, ref Ref, version int) (*line, error) {
	l, v, err := t.lockVersion(ctx, ref, ActionEdit, version)
	if err == nil && v.Published { // readers can get its attachments, live or not
		err = cmp.Or(l.checkUnreviewed(), t.authorize(ctx, request{action: ActionPublish}, l.at.Address, l.doc))
	}
	return l, err
}

// Get returns one of a version's attachments with its bytes, which are verified.
func (r AttachmentRepo) Get(ctx context.Context, ref Ref, version int, id string) (Attachment, error) {
	return read(ctx, r.s, "get an attachment of", ref, func(t *txn) (Attachment, error) {
		l, _, err := t.findVersion(ctx, ref, version, true)
		if err != nil {
			return Attachment{}, err
		}
		a, err := findAnchored(ctx, t.Attachments(), "attachment", l.scope(version), id)
		if err != nil {
			return Attachment{}, err
		}
		data, err := t.readFile(ctx, a.File)
		if err != nil {
			return Attachment{}, err
		}
		info, err := t.attachmentInfo(l.at.Address, a)
		return Attachment{info, data}, err
	})
}

func (t *txn) readFile(ctx context.Context, f store.File) ([]byte, error) {
	data, err := t.Files().Read(ctx, f.Document, f.Checksum)
	switch {
	case errors.Is(err, ErrNotFound):
		return nil, fmt.Errorf("%w: the bytes are missing", ErrCorrupt)
	case err == nil && (len(data) != f.Size || sha256.Sum256(data) != f.Checksum):
		return nil, fmt.Errorf("%w: the bytes do not match their size and checksum", ErrCorrupt)
	}
	return data, err
}

// AttachmentListOptions are the options of the lists of [AttachmentRepo].
type AttachmentListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	Kind   string
}

// List returns a version's attachments, oldest first and without their bytes.
func (r AttachmentRepo) List(ctx context.Context, ref Ref, version int, opts *AttachmentListOptions) (Page[AttachmentInfo], error) {
	return read(ctx, r.s, "list attachments of", ref, func(t *txn) (Page[AttachmentInfo], error) {
		l, _, err := t.findVersion(ctx, ref, version, true)
		if err != nil {
			return Page[AttachmentInfo]{}, err
		}
		return t.attachmentPage(ctx, l.doc, []store.Line{l.owner(version).Line}, []int{version}, orZero(opts))
	})
}

// ListAll is List for a document's whole history in all its locales on main. An
// attachment that several versions carry comes once, with the newest of them.
func (r AttachmentRepo) ListAll(ctx context.Context, ref Ref, opts *AttachmentListOptions) (Page[AttachmentInfo], error) {
	return read(ctx, r.s, "list attachments of", ref, func(t *txn) (Page[AttachmentInfo], error) {
		doc, err := t.document(ctx, ref, ActionReadDraft, store.LockNone)
		if err != nil {
			return Page[AttachmentInfo]{}, err
		}
		lines, err := t.Lines().List(ctx, []string{doc.ID})
		if err == nil {
			lines, err = gather(lines, func(l store.Line) (store.Line, bool, error) {
				ok, err := t.may(ctx, ActionReadDraft, lineAddress(doc, l), doc)
				return l, ok && l.Branch == "", err
			})
		}
		if err != nil {
			return Page[AttachmentInfo]{}, err
		}
		return t.attachmentPage(ctx, doc, lines, nil, orZero(opts))
	})
}

func (t *txn) attachmentPage(ctx context.Context, doc store.Document, lines []store.Line, versions []int, o AttachmentListOptions) (Page[AttachmentInfo], error) {
	filter := store.AnchorFilter{Scope: store.Scope{Lines: lineIDs(lines), Versions: versions}, Kind: o.Kind, Newest: versions == nil}
	return pager[store.Anchor, store.Attachment, AttachmentInfo]{
		fetch: fetchAnchored(ctx, t.Attachments(), filter),
		key:   func(a store.Attachment) store.Anchor { return a.Anchor },
		item: func(a store.Attachment) (AttachmentInfo, bool, error) {
			info, err := t.attachmentInfo(lineAddress(doc, lines[slices.Index(filter.Lines, a.Line)]), a)
			return info, true, err
		},
	}.page(PageOptions{o.Limit, o.Cursor})
}

func (t *txn) attachmentInfo(at store.Address, a store.Attachment) (AttachmentInfo, error) {
	info := AttachmentInfo{
		ID: a.ID, Ref: t.refOf(at), Version: a.Version, Kind: a.Kind, MediaType: a.MediaType,
		Size: a.Size, Checksum: hexSum(a.Checksum), Author: a.Author, CreatedAt: a.At,
	}
	if a.Metadata != "" && json.Unmarshal([]byte(a.Metadata), &info.Metadata) != nil {
		return info, fmt.Errorf("%w: the metadata of attachment %s", ErrCorrupt, a.ID)
	}
	return info, nil
}
