package galley

import (
	"context"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
)

// Actor is who is acting. The zero Actor is an unknown one.
type Actor struct {
	ID string // the host's own, up to 512 bytes
	// System marks a program, such as a job or an importer, and not a person. It sees
	// every document, whatever its [Visibility].
	System bool
	// Teams are those whose documents it sees. The first is that of documents it creates.
	Teams []string
}

// WithActor returns a context whose operations are done by, and recorded as,
// actor.
func WithActor(ctx context.Context, actor Actor) context.Context {
	return line.WithActor(ctx, line.Actor(actor))
}

// ActorFrom returns the context's actor, for use in hooks.
func ActorFrom(ctx context.Context) Actor {
	return Actor(line.ActorFrom(ctx))
}

// Action is what an actor asks to do. Later releases may add actions, so an
// Authorize hook should refuse those that it does not know.
type Action string

// The actions.
const (
	ActionRead      Action = "read"       // read what is live
	ActionReadPast  Action = "read-past"  // read snapshots, which were live once
	ActionReadDraft Action = "read-draft" // read drafts, versions, annotations and events
	ActionCreate    Action = "create"     // start a document or one of its locales
	ActionEdit      Action = "edit"       // save, restore, discard, pin, attach, move or alias
	ActionAnnotate  Action = "annotate"   // add an annotation, or remove one's own
	ActionPublish   Action = "publish"    // change what is live, by any route
	ActionDelete    Action = "delete"     // delete, prune, archive or unarchive
	ActionBranch    Action = "branch"     // create, merge, update or abandon a branch, or ask for its review
	ActionReview    Action = "review"     // approve a branch, or request changes
	ActionMaintain  Action = "maintain"   // check, repair, export, import, reindex, trim or run schedules, with a zero Ref
)

// Access is a request that [Config.Authorize] is asked about.
type Access struct {
	Actor  Actor
	Action Action
	// Ref has only a Branch if the request is about a branch as a whole.
	Ref Ref
	// DocumentID is empty if the document does not exist.
	DocumentID string
	// Force says that the write overwrites whatever is there; see [Force].
	Force bool
}

// Visibility says who can see a document. To anyone else it does not exist. A system
// actor sees everything.
type Visibility string

// The visibilities.
const (
	VisibilityPublic  Visibility = "public"  // anyone, with no actor too
	VisibilityTeam    Visibility = "team"    // its owner, and actors in its team
	VisibilityPrivate Visibility = "private" // its owner
)

// Audience is who can see a document.
type Audience struct {
	Visibility Visibility `json:"visibility,omitempty"`
	Owner      string     `json:"owner,omitempty"` // an actor's ID
	Team       string     `json:"team,omitempty"`
}

func (a Audience) stated() document.Audience {
	return document.Audience{Visibility: string(a.Visibility), Owner: a.Owner, Team: a.Team}
}
