package galley

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/history/codec"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/index"
)

// Versioning is how a collection treats a save.
type Versioning int

const (
	// WithDrafts keeps each save as a draft until it is published.
	WithDrafts Versioning = iota
	// WithoutDrafts publishes each save, and keeps the history.
	WithoutDrafts
	// Unversioned publishes each save, and keeps no history.
	Unversioned
)

// Collection is a kind of content and its policy. With only a name, it has
// drafts and keeps all history. A policy may change between runs: what is live
// stays live. The database records each as JSON, without its hooks.
type Collection struct {
	Name       string
	Versioning Versioning
	// Singleton makes the collection a global, such as a header. It has one
	// document, which a Ref without a key addresses.
	Singleton bool
	// Catalog makes its documents catalogs of UI strings, which package catalog edits.
	Catalog bool
	// Immutable refuses to delete or prune versions. A database trigger backs it up.
	Immutable bool
	// RequireMessage refuses a save without a message. An autosave needs none, but
	// cannot be published until it is saved with one.
	RequireMessage bool
	// RequireReview locks what is published. It changes only by releasing an approved
	// branch, and leaves by that or by archiving; any other way gives [ErrForbidden].
	RequireReview bool
	// AllowSelfApproval lets an actor approve a branch that holds their own changes.
	AllowSelfApproval bool

	// Visibility is that of a new document without a parent. The default is public.
	Visibility Visibility
	// Indexed declares the fields that lists can filter and sort by.
	Indexed []Field
	// Searched declares what full-text search covers: top-level names or JSON Pointers,
	// in which a step * is every item. Each gives all the text at or below it. The first is
	// the heading, where a match counts for more. Changing this or Indexed needs
	// [Store.Reindex].
	Searched []string

	// SourceLocale is the locale of a Ref that names none. The default is "en".
	// Content is stored under its locale, so changing this moves nothing. [Open]
	// refuses a change while the collection has catalogs, or translations that are made of units.
	SourceLocale string
	// Locales are those that may be written, besides the source. Empty allows any.
	Locales []string

	// MaxVersions and MaxAge prune, with each save, the versions that are beyond
	// the newest so many or older than so long. Zero is no limit. The draft, the
	// last published version, and versions pinned by the host or by a reference
	// always stay.
	MaxVersions int
	MaxAge      time.Duration
	// PrunePublished lets versions that were once published be pruned too.
	PrunePublished bool
	// PruneAnchored lets versions with attachments or annotations be pruned too.
	PruneAnchored bool

	// AutosaveInterval is for the host's editor; Galley only carries it. The
	// default is two seconds.
	AutosaveInterval time.Duration
	// ConflictWindow, if set, lets a write with a stale base through once the
	// change that it overwrites is older than this. Publishing always needs the
	// current token. For a Catalog's values, the default is five minutes.
	ConflictWindow time.Duration
	// StrictTokens refuses every stale base that a save is not asked to merge: past the
	// ConflictWindow too, and after the actor's own changes to a catalog's value or a draft's files. A save that asks to
	// Merge is still merged.
	StrictTokens bool
	// MaxContentBytes limits content as it is given. The default is 64 MiB, and the
	// most is 512 MiB.
	MaxContentBytes int

	// Schema is the host's number for the present shape of the content. Each
	// version records it.
	Schema int
	// Upgrade brings content of an older schema up to the present one, when it is
	// read for editing or restored. Stored versions stay as they were.
	Upgrade func(ctx context.Context, c Candidate, from int) (content any, err error) `json:"-"`

	// BeforeSave may refuse content, or return other content to save in its place;
	// nil keeps it. Like the other hooks it runs inside the transaction, and may
	// read from the store with the context that it is given.
	BeforeSave func(ctx context.Context, c Candidate) (content any, err error) `json:"-"`
	// Validate checks content after BeforeSave, and again before it is published.
	// It reports a field's problem as a [FieldError].
	Validate func(ctx context.Context, c Candidate) error `json:"-"`
	// ValidatePublish adds the checks that a draft need not pass yet.
	ValidatePublish func(ctx context.Context, c Candidate) error `json:"-"`
	// References finds the references in content that has passed Validate. They
	// join those of [SaveOptions].
	References func(ctx context.Context, c Candidate) ([]Reference, error) `json:"-"`
}

// FieldType says how an indexed field's values compare.
type FieldType string

// The types of field.
const (
	// FieldText is matched exactly, and sorted without regard to case and accents.
	FieldText   FieldType = ""
	FieldNumber FieldType = "number"
	FieldTime   FieldType = "time" // RFC 3339, or a date
	FieldBool   FieldType = "boolean"
	FieldTags   FieldType = "tags" // a list of up to 1,000 texts
)

// Field declares a field that lists can filter and sort by. It may be absent or null.
// Saving a value of another type is a [ValidationError].
type Field struct {
	// Path is a top-level name, such as "slug", or a JSON Pointer, such as "/meta/slug".
	// Queries name the field by it.
	Path string
	Type FieldType
	// Unique refuses, with [ErrExists], a value that another document has in the same
	// locale: among drafts, among what is live, or on a branch. An empty text is no value.
	Unique bool
}

// Candidate is content on its way into, or out of, a collection's hooks.
type Candidate struct {
	Ref      Ref
	Content  json.RawMessage
	Autosave bool
}

// Decode unmarshals the content into v.
func (c Candidate) Decode(v any) error { return decode(c.Content, v) }

// Collection returns a collection's policy with its defaults filled in, such as
// the autosave interval for an editor. It reports whether the name is declared.
func (s *Store) Collection(name string) (Collection, bool) {
	i := slices.IndexFunc(s.collections, func(c Collection) bool { return c.Name == name })
	if i < 0 {
		return Collection{}, false
	}
	c := s.collections[i]
	c.Locales, c.Indexed, c.Searched = slices.Clone(c.Locales), slices.Clone(c.Indexed), slices.Clone(c.Searched)
	return c, true
}

const (
	defaultAutosaveInterval = 2 * time.Second
	defaultCatalogWindow    = 5 * time.Minute
)

func (c Collection) withDefaults() (Collection, error) {
	if err := c.check(); err != nil {
		return c, err
	}
	c.Indexed, c.Searched = slices.Clone(c.Indexed), slices.Clone(c.Searched)
	c.AutosaveInterval = cmp.Or(c.AutosaveInterval, defaultAutosaveInterval)
	c.MaxContentBytes = cmp.Or(c.MaxContentBytes, policy.DefaultContentBytes)
	if c.Catalog {
		c.ConflictWindow = cmp.Or(c.ConflictWindow, defaultCatalogWindow)
	}
	if c.Versioning == Unversioned {
		c.MaxVersions, c.PrunePublished, c.PruneAnchored = 1, true, true
	}
	var locales []string
	for _, tag := range append([]string{cmp.Or(c.SourceLocale, "en")}, c.Locales...) {
		tag, err := check.Locale(tag)
		if err != nil {
			return c, err
		}
		if !slices.Contains(locales, tag) {
			locales = append(locales, tag)
		}
	}
	c.SourceLocale = locales[0]
	if len(c.Locales) > 0 {
		c.Locales = locales
	}
	return c, nil
}

func (c Collection) check() error {
	switch {
	case c.Versioning < WithDrafts || c.Versioning > Unversioned:
		return fault.Errorf(ErrInvalid, "Versioning %d is unknown", c.Versioning)
	case c.MaxVersions < 0 || c.MaxAge < 0 || c.ConflictWindow < 0 || c.AutosaveInterval < 0 ||
		c.MaxContentBytes < 0 || c.Schema < 0:
		return fault.Errorf(ErrInvalid, "its limits, durations and Schema cannot be negative")
	case c.MaxContentBytes > codec.MaxSize:
		return fault.OverLimit("MaxContentBytes", codec.MaxSize, "bytes")
	case c.Catalog && c.Versioning != WithDrafts:
		return fault.Errorf(ErrInvalid, "a Catalog needs drafts")
	case c.RequireReview && c.Versioning != WithDrafts:
		return fault.Errorf(ErrInvalid, "RequireReview needs drafts, or each save would go live")
	case c.Immutable && (c.MaxVersions > 0 || c.MaxAge > 0 || c.Versioning == Unversioned):
		return fault.Errorf(ErrInvalid, "an Immutable collection keeps all history, so it cannot be Unversioned or have MaxVersions or MaxAge")
	}
	if err := check.Name("its name", c.Name, check.MaxName); err != nil {
		return err
	}
	if err := document.CheckVisibility(string(c.Visibility)); err != nil {
		return err
	}
	return index.CheckDeclared(c.policy())
}

// policy returns the collection as the rules read it.
func (c Collection) policy() *policy.Collection {
	p := &policy.Collection{
		Name: c.Name, Versioning: policy.Versioning(c.Versioning), Singleton: c.Singleton, Catalog: c.Catalog, Immutable: c.Immutable,
		RequireMessage: c.RequireMessage, RequireReview: c.RequireReview, AllowSelfApproval: c.AllowSelfApproval, Visibility: string(c.Visibility),
		Indexed:  convert(c.Indexed, func(f Field) policy.Field { return policy.Field{Path: f.Path, Type: string(f.Type), Unique: f.Unique} }),
		Searched: c.Searched, SourceLocale: c.SourceLocale, Locales: c.Locales,
		MaxVersions: c.MaxVersions, MaxAge: c.MaxAge, PrunePublished: c.PrunePublished, PruneAnchored: c.PruneAnchored,
		ConflictWindow: c.ConflictWindow, StrictTokens: c.StrictTokens, MaxContentBytes: c.MaxContentBytes, Schema: c.Schema,
	}
	p.IndexSignature = index.Signature(p)
	if c.Upgrade != nil {
		p.Upgrade = func(ctx context.Context, of policy.Candidate, from int) (any, error) {
			return c.Upgrade(ctx, candidateOf(of), from)
		}
	}
	if c.BeforeSave != nil {
		p.BeforeSave = func(ctx context.Context, of policy.Candidate) (any, error) { return c.BeforeSave(ctx, candidateOf(of)) }
	}
	if c.Validate != nil {
		p.Validate = func(ctx context.Context, of policy.Candidate) error { return c.Validate(ctx, candidateOf(of)) }
	}
	if c.ValidatePublish != nil {
		p.ValidatePublish = func(ctx context.Context, of policy.Candidate) error { return c.ValidatePublish(ctx, candidateOf(of)) }
	}
	if c.References != nil {
		p.References = func(ctx context.Context, of policy.Candidate) ([]policy.Reference, error) {
			found, err := c.References(ctx, candidateOf(of))
			return convert(found, Reference.stated), err
		}
	}
	return p
}

func candidateOf(c policy.Candidate) Candidate { return Candidate{Ref(c.Ref), c.Content, c.Autosave} }
