// Package policy is what the host has declared of a collection, as the rules read it. It is
// data, and acts on nothing. Package galley documents, checks and fills in each field.
package policy

import (
	"context"
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/base/address"
)

// DefaultContentBytes limits content, unless the collection sets another limit.
const DefaultContentBytes = 64 << 20

// Versioning is how a collection treats a save.
type Versioning int

// The ways to treat a save.
const (
	WithDrafts Versioning = iota
	WithoutDrafts
	Unversioned
)

// Collection is a collection's policy, with its defaults filled in.
type Collection struct {
	Name                             string
	Versioning                       Versioning
	Singleton, Catalog, Immutable    bool
	RequireMessage                   bool
	RequireReview, AllowSelfApproval bool
	Visibility                       string

	Indexed  []Field
	Searched []string
	// IndexSignature stands for those two. It is empty if they are.
	IndexSignature string

	SourceLocale string
	Locales      []string

	MaxVersions                   int
	MaxAge                        time.Duration
	PrunePublished, PruneAnchored bool

	ConflictWindow  time.Duration
	StrictTokens    bool
	MaxContentBytes int
	Schema          int

	Upgrade                   func(ctx context.Context, c Candidate, from int) (any, error)
	BeforeSave                func(context.Context, Candidate) (any, error)
	Validate, ValidatePublish Validator
	References                func(context.Context, Candidate) ([]Reference, error)
}

// Field declares an indexed field.
type Field struct {
	Path   string
	Type   string
	Unique bool
}

// Candidate is content as a hook is given it.
type Candidate struct {
	Ref      address.Ref
	Content  json.RawMessage
	Autosave bool
}

// Validator is a hook that may refuse content.
type Validator func(context.Context, Candidate) error

// Reference is a reference as the host states it.
type Reference struct {
	Kind    string
	To      address.Ref
	Version int
}
