package galley

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/galley/galley/store"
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

type actorKey struct{}

// WithActor returns a context whose operations are done by, and recorded as,
// actor.
func WithActor(ctx context.Context, actor Actor) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// ActorFrom returns the context's actor, for use in hooks.
func ActorFrom(ctx context.Context) Actor {
	actor, _ := ctx.Value(actorKey{}).(Actor)
	return actor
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

// request is what an operation tells authorize about itself.
type request struct {
	action Action
	force  bool
}

// authorize is the one gate for every read and write. doc is zero if there is no
// such document: the hook is asked anyway, so that a refusal does not reveal it.
func (t *txn) authorize(ctx context.Context, r request, at store.Address, doc store.Document) error {
	actor := ActorFrom(ctx)
	if !actor.sees(doc.Audience) {
		return cmp.Or(t.authorize(ctx, r, at, store.Document{}), errHidden)
	}
	if err := checkText("the actor's ID", actor.ID, maxKeyBytes); err != nil || t.config.Authorize == nil {
		return err
	}
	err := t.hook(ctx, func(ctx context.Context) error {
		return t.config.Authorize(ctx, Access{actor, r.action, t.refOf(at), doc.ID, r.force})
	})
	if err == nil || interrupted(ctx, err) {
		return err
	}
	// Which kind of read was asked about can depend on whether the document is live.
	verb, _, _ := strings.Cut(string(r.action), "-")
	return failf(ErrForbidden, "%s may not %s it: %w", who(actor.ID), verb, err)
}

// may is authorize for lists, which leave out what is refused.
func (t *txn) may(ctx context.Context, action Action, at store.Address, doc store.Document) (bool, error) {
	err := t.authorize(ctx, request{action: action}, at, doc)
	if errors.Is(err, ErrForbidden) || errors.Is(err, errHidden) {
		return false, nil
	}
	return err == nil, err
}

// toSee returns the least that an actor needs in order to learn of something.
func toSee(live bool) Action {
	if live {
		return ActionRead
	}
	return ActionReadDraft
}

// admitArchived refuses what an archived document does not allow.
func admitArchived(action Action, doc store.Document) error {
	switch {
	case doc.ArchivedWith == "", action == ActionReadDraft, action == ActionDelete:
		return nil
	case action == ActionRead, action == ActionReadPast:
		return failf(ErrNotFound, "nothing is published there")
	}
	return failf(ErrInvalid, "it is archived; unarchive it first")
}
