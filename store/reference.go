package store

import "context"

// Target is what a reference points at: a document in one locale, on main or on the
// branch that the reference is on; or one version of that on main.
type Target struct {
	// Document is the target's ID. Collection and Key still name it once it is gone.
	Document, Collection, Key, Locale string
	Version                           int // the one that is pinned, or 0
}

// Reference is a link from a version.
type Reference struct {
	Anchor
	Kind      string
	To        Target
	Extracted bool // it was found in the content, and not given with it
	// Excused says that Galley knew the target to be missing at some time, so that
	// its absence is no sign of damage.
	Excused bool
}

// Outgoing is a reference with what is known of its target.
type Outgoing struct {
	Reference
	Target Document // zero if it is gone
	// Resolved says that the target's line has a Draft, and the version that is
	// pinned, if one is.
	Resolved bool
	Live     bool // the target's line has a Live version
}

// Incoming is a reference with where it comes from.
type Incoming struct {
	Reference
	Source         Document
	Locale, Branch string
	Draft, Live    bool // its version is the Draft or the Live of its line, which is not Closed
	Resolved       bool // as in Outgoing
}

// IncomingFilter selects references by their target.
type IncomingFilter struct {
	Documents []string // required
	Locale    string
	// Current and Pinning, if either is set, give only the references that are from
	// a draft or live version of a line that is not Closed, and those that pin a version.
	Current, Pinning bool
	After            Anchor // only those that come later
	Limit            int
}

// References stores [Reference] records.
type References interface {
	// Insert adds r.
	Insert(ctx context.Context, r Reference) error
	// From returns the references of some versions, in the order of their anchors.
	From(ctx context.Context, s Scope) ([]Outgoing, error)
	// To returns the matching references in the order of their anchors.
	To(ctx context.Context, f IncomingFilter) ([]Incoming, error)
	// Excuse sets Excused on the references to the documents that are not Resolved.
	Excuse(ctx context.Context, documents []string) error
	// Bind gives each reference whose target has no Document the ID of the one with
	// its Collection and Key, if there is one. Then it clears Excused on those
	// that are Resolved.
	Bind(ctx context.Context) error
	// Delete removes the references of some versions and counts them.
	Delete(ctx context.Context, s Scope) (int, error)
}
