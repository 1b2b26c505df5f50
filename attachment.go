package galley

import (
	"context"
	"time"

	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/history"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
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

// Add attaches bytes to a version that exists. Versions that are made from it
// later carry them forward. If the version has the same attachment already, Add
// returns that one. Attaching to a published or scheduled version counts as publishing.
//
// It seals an autosave, and changes the draft's [Token]. The actor's own token from
// before still works, unless the collection has StrictTokens.
func (r AttachmentRepo) Add(ctx context.Context, ref Ref, version int, file Upload) (AttachmentInfo, error) {
	u, err := anchor.NewUpload(anchor.File(file))
	if err != nil {
		return AttachmentInfo{}, describe(err, "attach to", ref)
	}
	a, err := write(ctx, r.s, "attach to", ref, func(t *line.Txn) (anchor.Attachment, error) {
		return anchor.Attach(ctx, t, addressOf(ref), version, u)
	})
	if err != nil {
		return AttachmentInfo{}, err
	}
	return r.s.attachmentInfo(a), nil
}

// Remove takes an attachment from one version. Its bytes go once no version of the
// document has them. The right that it needs, and what becomes of tokens, are as for
// Add. An immutable collection gives [ErrImmutable].
func (r AttachmentRepo) Remove(ctx context.Context, ref Ref, version int, id string) error {
	return change(ctx, r.s, "detach from", ref, func(t *line.Txn) error { return anchor.Detach(ctx, t, addressOf(ref), version, id) })
}

// Get returns one of a version's attachments with its bytes, which are verified.
func (r AttachmentRepo) Get(ctx context.Context, ref Ref, version int, id string) (Attachment, error) {
	a, err := read(ctx, r.s, "get an attachment of", ref, func(t *line.Txn) (anchor.Attachment, error) {
		return anchor.GetAttachment(ctx, t, addressOf(ref), version, id)
	})
	if err != nil {
		return Attachment{}, err
	}
	return Attachment{r.s.attachmentInfo(a), a.Data}, nil
}

// AttachmentListOptions are the options of the lists of [AttachmentRepo].
type AttachmentListOptions struct {
	Limit  int    // as in [PageOptions]
	Cursor string // as in [PageOptions]
	Kind   string
}

// List returns a version's attachments, oldest first and without their bytes.
func (r AttachmentRepo) List(ctx context.Context, ref Ref, version int, opts *AttachmentListOptions) (Page[AttachmentInfo], error) {
	o := orZero(opts)
	p, err := read(ctx, r.s, "list attachments of", ref, func(t *line.Txn) (page.Page[anchor.Attachment], error) {
		return anchor.Attachments(ctx, t, addressOf(ref), version, o.Kind, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, r.s.attachmentInfo), err
}

// ListAll is List for a document's whole history in all its locales on main. An
// attachment that several versions carry comes once, with the newest of them.
func (r AttachmentRepo) ListAll(ctx context.Context, ref Ref, opts *AttachmentListOptions) (Page[AttachmentInfo], error) {
	o := orZero(opts)
	p, err := read(ctx, r.s, "list attachments of", ref, func(t *line.Txn) (page.Page[anchor.Attachment], error) {
		return anchor.AllAttachments(ctx, t, addressOf(ref), o.Kind, pageAt(o.Limit, o.Cursor))
	})
	return pageOf(p, r.s.attachmentInfo), err
}

func (s *Store) attachmentInfo(of anchor.Attachment) AttachmentInfo {
	a := of.Record
	return AttachmentInfo{
		ID: a.ID, Ref: s.refOf(of.At), Version: a.Version, Kind: a.Kind, MediaType: a.MediaType, Metadata: of.Metadata,
		Size: a.Size, Checksum: history.Hex(a.Checksum), Author: a.Author, CreatedAt: a.At,
	}
}
