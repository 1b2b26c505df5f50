package store

import (
	"context"
	"time"
)

// Anchor is where an attachment, an annotation or a reference hangs. It is unique
// among the records of one kind, and gives their order.
type Anchor struct {
	Line    int64
	Version int
	Seq     int
}

// AnchorFilter selects attachments or annotations.
type AnchorFilter struct {
	Scope
	ID    string
	Kind  string
	After Anchor // only those that come later
	// Reverse lists them from the last to the first.
	Reverse bool
	// Newest leaves out a record if a later version on its line has its ID too.
	Newest bool
	Limit  int
}

// Anchored stores the records of one kind that hang on versions.
type Anchored[T any] interface {
	// Insert adds a record.
	Insert(ctx context.Context, record T) error
	// List returns the matching records in the order of their anchors.
	List(ctx context.Context, f AnchorFilter) ([]T, error)
	// Delete removes the records with an ID, or all if id is empty, and counts them.
	Delete(ctx context.Context, s Scope, id string) (int, error)
}

// Attachment describes a [File] on a version. Versions that it is carried
// forward to have a record with the same ID.
type Attachment struct {
	Anchor
	ID        string
	Kind      string
	MediaType string
	Metadata  string // opaque to the adapter
	Author    string
	At        time.Time
	File
}

// Attachments stores [Attachment] records.
type Attachments = Anchored[Attachment]

// Annotation is a note on a version.
type Annotation struct {
	Anchor
	ID         string
	Kind       string
	Payload    string // opaque to the adapter
	Field      string
	Start, End int
	Author     string
	At         time.Time
}

// Annotations stores [Annotation] records.
type Annotations = Anchored[Annotation]

// File names bytes that a document's attachments share. Document with Checksum
// is unique.
type File struct {
	Document string
	Checksum Checksum
	Size     int
}

// Files stores [File] records with their bytes.
type Files interface {
	// Put adds f with its bytes, which may be empty, unless it exists.
	Put(ctx context.Context, f File, data []byte) error
	// Read returns the bytes of a file, or ErrNotFound.
	Read(ctx context.Context, document string, sum Checksum) ([]byte, error)
	// List returns the files of the documents, by document and checksum.
	List(ctx context.Context, documents []string) ([]File, error)
	// Sweep removes and counts the documents' files that no attachment names.
	Sweep(ctx context.Context, documents []string) (int, error)
}
