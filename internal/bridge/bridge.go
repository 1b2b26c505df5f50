// Package bridge is how packages translate and catalog reach the units that package galley
// stores. Units are not in the public API, because writing them rightly takes what only
// those packages know: how a document is taken apart and put together.
package bridge

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/store"
)

// The statuses that a unit is stored with, which translate.Status shows as they are. One
// without a status has been removed on a branch, and hides main's.
const (
	Draft    = "draft"
	Machine  = "machine"
	Reviewed = "reviewed"
)

// Reserved starts the key of a unit that is not a string of the document, but a setting or
// an earlier translation.
const Reserved = "\x01"

// LocalesKey is the key of the unit that lists a catalog's enabled locales, between spaces.
const LocalesKey = Reserved + "locales"

// MaxKeyBytes limits a unit's key.
const MaxKeyBytes = 1024

// Door is embedded in a galley.Store. It exports nothing, so only [Run] can use it.
type Door struct {
	run func(context.Context, Operation) error
}

// NewDoor returns a door that hands operations to run.
func NewDoor(run func(context.Context, Operation) error) Door { return Door{run} }

func (d Door) enter(ctx context.Context, op Operation) error { return d.run(ctx, op) }

type host interface {
	enter(context.Context, Operation) error
}

// Run runs an operation on a galley.Store.
func Run(ctx context.Context, st host, op Operation) error { return st.enter(ctx, op) }

// Operation is one transaction on one document.
type Operation struct {
	Verb string // names it in errors
	// At is a Ref. The actor must be allowed to read its drafts.
	At                   store.Address
	Write, Force, DryRun bool
	// Run does the work. Calls to the store with its context join the transaction.
	Run func(context.Context, Session) error
}

// Session works on a document's lines, on the operation's branch.
type Session interface {
	// Address is the operation's, with its defaults filled in.
	Address() store.Address
	Document() store.Document
	// Line returns the line of a locale, which has no Draft if there is none.
	Line(ctx context.Context, locale string) (Line, error)
	// Version returns a version of a locale, upgraded.
	Version(ctx context.Context, locale string, number int) (Version, error)
	// MainVersion is Version for one on main, whose number a branch may have used too.
	MainVersion(ctx context.Context, locale string, number int) (Version, error)
	// Live is Version for what is live on main. Its Number is 0 if nothing is.
	Live(ctx context.Context, locale string) (Version, error)
	// Units returns those on main, and those on the branch, that have one of keys, or all
	// if that is nil.
	Units(ctx context.Context, locale string, keys []string) (main, branch []store.Unit, err error)
	// Recall returns the best unit that the actor may read for each source text that the
	// translation memory has.
	Recall(ctx context.Context, locale string, sources []string) (map[string]store.Unit, error)

	// Put stores units, giving those without a time the actor and the time, and removes
	// others. A locale that has no line gets one, with first as its placeholder.
	Put(ctx context.Context, locale string, put []store.Unit, remove []string, first Assembly) error
	// Assemble makes what has been put together from the units the line's draft.
	Assemble(ctx context.Context, locale string, a Assembly) error
	// Now returns a time that is not before any change to the lines that have been read.
	Now() time.Time
}

// Line is a line as its branch sees it, with the same one on main.
type Line struct {
	store.Line
	Main store.Line
	// SourceChecksum is that of the source that its draft was made from.
	SourceChecksum string
}

// Version is stored content.
type Version struct {
	Number         int
	Checksum       string
	SourceVersion  int
	SourceChecksum string
	Content        json.RawMessage
}

// Assembly is content that has been put together from units.
type Assembly struct {
	Content       json.RawMessage
	SourceVersion int
	Message       string
	// ToPublish says that this is a step of publishing, and needs only that right.
	ToPublish bool
}
