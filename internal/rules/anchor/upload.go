package anchor

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"slices"
	"strings"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// MaxFileBytes limits an attachment.
const MaxFileBytes = 64 << 20

// File is an attachment as the host gives it.
type File struct {
	Kind      string
	MediaType string
	Metadata  map[string]string
	Data      []byte
}

// Upload is a checked File. Its record has no place or author yet.
type Upload struct {
	Record store.Attachment
	Data   []byte
}

// NewUpload checks a file.
func NewUpload(f File) (Upload, error) {
	f.MediaType = cmp.Or(f.MediaType, "application/octet-stream")
	if len(f.Data) > MaxFileBytes {
		return Upload{}, fault.OverLimit("an attachment", MaxFileBytes, "bytes")
	}
	if err := check.Text("an attachment's kind", f.Kind, check.MaxName); err != nil {
		return Upload{}, err
	}
	if err := checkMediaType(f.MediaType); err != nil {
		return Upload{}, err
	}
	if err := check.Metadata(f.Metadata); err != nil {
		return Upload{}, err
	}
	record := store.Attachment{Kind: f.Kind, MediaType: f.MediaType, File: store.File{Checksum: sha256.Sum256(f.Data), Size: len(f.Data)}}
	if len(f.Metadata) > 0 {
		text, _ := json.Marshal(f.Metadata) // strings always marshal
		record.Metadata = string(text)
	}
	return Upload{record, f.Data}, nil
}

// checkMediaType makes sure that a host can put the type in a header as it is.
func checkMediaType(mediaType string) error {
	if err := check.Text("the media type", mediaType, check.MaxName); err != nil {
		return err
	}
	base, _, err := mime.ParseMediaType(mediaType)
	if err != nil || !strings.Contains(base, "/") || slices.ContainsFunc([]byte(mediaType), func(c byte) bool { return c < ' ' }) {
		return fault.Errorf(fault.ErrInvalid, "%q is not a media type, such as image/png", mediaType)
	}
	return nil
}

// NewUploads checks the files of a save, and keeps nil apart from empty.
func NewUploads(files []File) (uploads []Upload, err error) {
	if files == nil {
		return nil, nil
	}
	if len(files) > MaxCarried {
		return nil, TooMany("attachments")
	}
	uploads = make([]Upload, len(files))
	for i, f := range files {
		if uploads[i], err = NewUpload(f); err != nil {
			return nil, err
		}
	}
	return uploads, nil
}

// matches reports whether a stored attachment is what uploading u would give.
func (u Upload) matches(a store.Attachment) bool {
	return a.Checksum == u.Record.Checksum && a.Kind == u.Record.Kind && a.MediaType == u.Record.MediaType && a.Metadata == u.Record.Metadata
}

// putFile stores an upload's bytes, and returns its record without an anchor.
func putFile(ctx context.Context, t *line.Txn, l *line.Line, u Upload) (store.Attachment, error) {
	a := u.Record
	a.ID, a.Document, a.Author, a.At = line.NewID(), l.Document, line.ActorFrom(ctx).ID, t.Stamp(l.Line)
	return a, t.Files().Put(ctx, a.File, u.Data)
}

// ReadFile returns a file's verified bytes.
func ReadFile(ctx context.Context, t *line.Txn, f store.File) ([]byte, error) {
	data, err := t.Files().Read(ctx, f.Document, f.Checksum)
	switch {
	case errors.Is(err, fault.ErrNotFound):
		return nil, fmt.Errorf("%w: the bytes are missing", fault.ErrCorrupt)
	case err != nil:
		return nil, err
	case len(data) != f.Size || sha256.Sum256(data) != f.Checksum:
		return nil, fmt.Errorf("%w: the bytes do not match their size and checksum", fault.ErrCorrupt)
	}
	return data, nil
}
