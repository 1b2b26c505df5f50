package store

import (
	"context"
	"time"
)

// Address names a line. Branch is empty for main.
type Address struct {
	Collection, Key, Locale, Branch string
}

// Line is one document in one locale on one branch; that triple is unique.
// Its pointers are version numbers, and 0 means none.
type Line struct {
	ID       int64 // assigned by Insert; positive and never reused
	Document string
	Locale   string
	Branch   string

	Draft     int // what editors see
	Live      int // what readers see
	Published int // what readers see, or saw last
	Latest    int // the highest that is stored
	Autosave  int // the open autosave

	LastVersion  int // the highest version number ever given out
	LastSnapshot int // the highest snapshot number ever given out

	Token     string // changes with the editable content
	LiveToken string // the same for the live content, which branches read through to
	EditedAt  time.Time
	EditedBy  string

	UpdatedAt        time.Time // the last commit on the line
	FirstPublishedAt time.Time
	PublishedAt      time.Time

	Shelved  bool // it was live when its document was archived
	Anchored bool // its versions may have attachments or references
	// Indexed names the declarations that its rows in Index and Texts were made by.
	Indexed string
	Work    Work
	// Imported stands for the units that it was imported with. With an adapter that drops it,
	// running that import again may be refused once they have been edited.
	Imported string

	Lineage
}

// Work is a line's kind of working state.
type Work int

// The kinds of working state.
const (
	WorkSaves     Work = iota // its Draft, which is saved directly
	WorkAssembled             // its units, which its Draft was made from
	WorkUnits                 // its units, which have changed since
)

// Lineage ties a line on a branch to the line of the same locale on main. It is zero
// on main.
type Lineage struct {
	Fork     int  // the version on main that it started from
	Base     int  // the version on main that it was last brought up to
	Merged   int  // its own version that was last merged into main
	MergedAs int  // the version on main that came of that
	Closed   bool // its branch is not open
}

// Head is a line with all that is needed to read or extend it.
type Head struct {
	Document Document
	Line     Line
	// Version is the one asked for. Its Number is 0 if it is not stored. Only
	// Peek sets more than its embedded Version.
	Version ListedVersion
	// TopBlob is the highest blob number on the line, and PublishedBlob the blob
	// of the version Line.Published. Each is 0 if there is none. Only Lock sets
	// them.
	TopBlob, PublishedBlob int
}

// Lines stores [Line] records.
type Lines interface {
	// Insert adds l, ignoring its ID, and returns the new ID. Its document exists.
	Insert(ctx context.Context, l Line) (int64, error)
	// Update replaces the line with l's ID. Document, Locale and Branch stay.
	// Galley calls it in every transaction that changes the line's versions.
	Update(ctx context.Context, l Line) error
	// Get returns the line at an address with its draft, all from one state of the
	// database. It returns ErrNotFound if there is no such line.
	Get(ctx context.Context, at Address) (Head, error)
	// Peek is a cheaper Get, with any one version, or none if that is 0. Of the document
	// it need only set ID, ArchivedWith and Audience, and of the line ID, Draft, Live,
	// Published, Latest and LastVersion.
	Peek(ctx context.Context, at Address, version int) (Head, error)
	// Lock takes a lock, LockEdit or firmer, on the line's document and returns
	// the line with its draft as they are once the lock is held. It returns
	// ErrNotFound, and need not lock, if there is no such line.
	Lock(ctx context.Context, at Address, lock Lock) (Head, error)
	// List returns the lines of the documents, by document, branch and locale.
	List(ctx context.Context, documents []string) ([]Line, error)
	// ByID returns lines in order of ID, each as Get gives it with its draft.
	ByID(ctx context.Context, ids []int64) ([]Head, error)
	// OnBranch returns up to limit lines of a branch with IDs above after, by ID, each
	// as Get gives it with its draft.
	OnBranch(ctx context.Context, branch string, after int64, limit int) ([]Head, error)
	// Delete removes the lines with the given IDs.
	Delete(ctx context.Context, ids []int64) error
}
