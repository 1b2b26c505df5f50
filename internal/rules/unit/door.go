package unit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
)

// Units are not in the public API, because writing them rightly takes what only packages translate
// and catalog know: how a document is taken apart and put together. Those hold a galley.Store, and
// this file is their way from it to a [Session].

// Operation is one transaction on one document.
type Operation struct {
	Verb string // names it in errors
	// Ref is the document, locale and branch. The actor must be allowed to read its drafts.
	Ref                  address.Ref
	Write, Force, DryRun bool
	// Run does the work. Calls to the store with its context join the transaction.
	Run func(context.Context, *Session) error
}

// Door is embedded in a galley.Store. It exports nothing, so only [Run] can use it.
type Door struct {
	run func(context.Context, Operation) error
}

// NewDoor returns a door that hands operations to run.
func NewDoor(run func(context.Context, Operation) error) Door { return Door{run} }

func (d Door) door() Door { return d }

// Run runs an operation on a galley.Store.
func Run(ctx context.Context, st interface{ door() Door }, op Operation) error {
	return st.door().run(ctx, op)
}
