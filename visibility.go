package galley

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/galley/galley/store"
)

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

func audienceOf(a store.Audience) Audience {
	return Audience{cmp.Or(Visibility(a.Visibility), VisibilityPublic), a.Owner, a.Team}
}

// or fills in the empty fields.
func (a Audience) or(defaults Audience) Audience {
	return Audience{cmp.Or(a.Visibility, defaults.Visibility), cmp.Or(a.Owner, defaults.Owner), cmp.Or(a.Team, defaults.Team)}
}

func (v Visibility) check() error {
	if slices.Contains([]Visibility{"", VisibilityPublic, VisibilityTeam, VisibilityPrivate}, v) {
		return nil
	}
	return failf(ErrInvalid, "the visibility %.50q is not public, team or private", v)
}

func (a Audience) stored() (store.Audience, error) {
	if a.Visibility == VisibilityPublic {
		a.Visibility = ""
	}
	err := cmp.Or(a.Visibility.check(), checkFields("audience", a.Owner, a.Team))
	return store.Audience{Visibility: string(a.Visibility), Owner: a.Owner, Team: a.Team}, err
}

// checked is stored for an audience that has to have someone in it.
func (a Audience) checked(ctx context.Context) (store.Audience, error) {
	switch {
	case a.Visibility == VisibilityTeam && a.Team == "":
		return store.Audience{}, failf(ErrInvalid, "its visibility is team, and it has none; name one in its Audience, or in the actor's Teams")
	case a.Visibility == VisibilityPrivate && a.Owner == "" && !ActorFrom(ctx).System:
		return store.Audience{}, failf(ErrInvalid, "it is private, and has no owner; name one in its Audience, or act as someone with WithActor")
	}
	return a.stored()
}

// firstAudience is that of a new document: as given, or else as its parent's, or else as
// its collection's default, with the actor as its owner.
func firstAudience(ctx context.Context, given Audience, policy *Collection, parent store.Document) (store.Audience, error) {
	actor := ActorFrom(ctx)
	if !actor.System {
		given.Owner = cmp.Or(given.Owner, actor.ID)
	}
	if parent.ID != "" {
		given = given.or(audienceOf(parent.Audience))
	}
	defaults := Audience{Visibility: policy.Visibility, Owner: actor.ID}
	if len(actor.Teams) > 0 {
		defaults.Team = actor.Teams[0]
	}
	return given.or(defaults).checked(ctx)
}

// errHidden is the answer about a document that the actor cannot see. Callers give it the
// words that they have for one that does not exist.
var errHidden error = &failure{ErrNotFound, failf(ErrNotFound, "there is no such document")}

// sees is the test that lists make in SQL.
func (a Actor) sees(doc store.Audience) bool {
	return a.System || doc.Visibility == "" || (a.ID != "" && a.ID == doc.Owner) ||
		(doc.Visibility == store.VisibilityTeam && slices.Contains(a.Teams, doc.Team))
}

// viewer is the context's actor for a query.
func viewer(ctx context.Context) *store.Viewer {
	actor := ActorFrom(ctx)
	if actor.System {
		return nil
	}
	// What cannot be stored is nobody's ID or team.
	unfit := func(name string) bool { return checkText("", name, maxKeyBytes) != nil }
	if unfit(actor.ID) {
		actor.ID = ""
	}
	return &store.Viewer{ID: actor.ID, Teams: slices.DeleteFunc(slices.Clone(actor.Teams), unfit)}
}

// AudienceOptions are the options of [DocumentRepo.SetAudience].
type AudienceOptions struct {
	// Descendants makes the same change to all that the document owns.
	Descendants bool
}

// SetAudience changes who can see a document. An empty field stays as it is. It counts as
// publishing, and gives [ErrForbidden] unless the actor is the owner or a system actor, or
// the document has no owner.
func (r DocumentRepo) SetAudience(ctx context.Context, ref Ref, audience Audience, opts *AudienceOptions) error {
	return change(ctx, r.s, "set the audience of", ref, func(t *txn) error {
		root, err := t.document(ctx, ref, ActionPublish, store.LockEdit)
		set := func(docs []store.Document) error {
			return each(ctx, docs, func(ctx context.Context, doc store.Document) error { return t.setAudience(ctx, doc, audience) })
		}
		switch {
		case err != nil:
			return err
		case orZero(opts).Descendants:
			return t.descend(ctx, []store.Document{root}, store.LockEdit, set)
		}
		return set([]store.Document{root})
	})
}

func (t *txn) setAudience(ctx context.Context, doc store.Document, audience Audience) error {
	if err := involved(t.authorize(ctx, request{action: ActionPublish}, addressOf(doc), doc)); err != nil {
		return err
	}
	if actor := ActorFrom(ctx); !actor.System && doc.Owner != "" && doc.Owner != actor.ID {
		return failf(ErrForbidden, "only %s, who owns %s, can change who sees it", doc.Owner, Ref(addressOf(doc)))
	}
	now, err := audience.or(audienceOf(doc.Audience)).checked(ctx)
	if err != nil || now == doc.Audience {
		return err
	}
	doc.Audience = now
	if err := t.Documents().Update(ctx, doc); err != nil {
		return err
	}
	return t.logDocument(ctx, doc, EventAudienceChanged)
}

// errInvolved is errHidden for a document that the caller did not name.
var errInvolved error = &failure{ErrForbidden, failf(ErrForbidden, "it involves a document that the actor cannot see")}

func involved(err error) error {
	if errors.Is(err, errHidden) {
		return errInvolved
	}
	return err
}

// unlessUnseen returns an error that names a document which the caller did not, unless the
// actor may not read that document's drafts.
func (t *txn) unlessUnseen(ctx context.Context, at store.Address, doc store.Document, naming error) error {
	if naming == nil {
		return nil
	}
	return cmp.Or(involved(t.mustSee(ctx, at, doc)), naming)
}

// mustSee gives errHidden for drafts that Authorize refuses too, so that no error names them.
func (t *txn) mustSee(ctx context.Context, at store.Address, doc store.Document) error {
	if ok, err := t.may(ctx, ActionReadDraft, at, doc); !ok {
		return cmp.Or(err, errHidden)
	}
	return nil
}
