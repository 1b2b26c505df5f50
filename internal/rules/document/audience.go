package document

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

const public, private = "public", "private"

// Audience is who can see a document, as the host states it: an empty field is unsaid, where a
// stored visibility that is empty is public. Its JSON is part of exports.
type Audience struct {
	Visibility string `json:"visibility,omitempty"`
	Owner      string `json:"owner,omitempty"`
	Team       string `json:"team,omitempty"`
}

// AudienceOf returns a document's, with its visibility spelled out.
func AudienceOf(doc store.Document) Audience {
	return Audience{cmp.Or(doc.Visibility, public), doc.Owner, doc.Team}
}

// or fills in the empty fields.
func (a Audience) or(defaults Audience) Audience {
	return Audience{cmp.Or(a.Visibility, defaults.Visibility), cmp.Or(a.Owner, defaults.Owner), cmp.Or(a.Team, defaults.Team)}
}

// CheckVisibility refuses one that is unknown.
func CheckVisibility(v string) error {
	if slices.Contains([]string{"", public, store.VisibilityTeam, private}, v) {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "the visibility %.50q is not public, team or private", v)
}

// Stored checks an audience, and returns its record.
func (a Audience) Stored() (store.Audience, error) {
	if a.Visibility == public {
		a.Visibility = ""
	}
	if err := CheckVisibility(a.Visibility); err != nil {
		return store.Audience{}, err
	}
	return store.Audience(a), check.Fields("audience", a.Owner, a.Team)
}

// setBy is Stored for an audience that has to have someone in it.
func (a Audience) setBy(actor line.Actor) (store.Audience, error) {
	switch {
	case a.Visibility == store.VisibilityTeam && a.Team == "":
		return store.Audience{}, fault.Errorf(fault.ErrInvalid, "its visibility is team, and it has none; name one in its Audience, or in the actor's Teams")
	case a.Visibility == private && a.Owner == "" && !actor.System:
		return store.Audience{}, fault.Errorf(fault.ErrInvalid, "it is private, and has no owner; name one in its Audience, or act as someone with WithActor")
	}
	return a.Stored()
}

// FirstAudience is that of a new document: as given, or else as its parent's, or else as
// its collection's default, with the actor as its owner.
func FirstAudience(actor line.Actor, given Audience, c *policy.Collection, parent store.Document) (store.Audience, error) {
	if !actor.System {
		given.Owner = cmp.Or(given.Owner, actor.ID)
	}
	if parent.ID != "" {
		given = given.or(AudienceOf(parent))
	}
	defaults := Audience{Visibility: c.Visibility, Owner: actor.ID}
	if len(actor.Teams) > 0 {
		defaults.Team = actor.Teams[0]
	}
	return given.or(defaults).setBy(actor)
}

// SetAudience changes who can see a document, and perhaps all that it owns.
func SetAudience(ctx context.Context, t *line.Txn, ref address.Ref, audience Audience, descendants bool) error {
	root, err := t.Document(ctx, ref, line.ActionPublish, store.LockEdit)
	if err != nil {
		return err
	}
	if !descendants {
		return setAudience(ctx, t, root, audience)
	}
	return t.Descend(ctx, []store.Document{root}, store.LockEdit, func(docs []store.Document) error {
		for _, doc := range docs {
			if err := setAudience(ctx, t, doc, audience); err != nil {
				return err
			}
		}
		return nil
	})
}

func setAudience(ctx context.Context, t *line.Txn, doc store.Document, audience Audience) error {
	if err := t.Authorize(ctx, line.ActionPublish, address.Of(doc), doc); err != nil {
		return line.Involved(err)
	}
	actor := line.ActorFrom(ctx)
	if !actor.System && doc.Owner != "" && doc.Owner != actor.ID {
		return fault.Errorf(fault.ErrForbidden, "only %s, who owns %s, can change who sees it", doc.Owner, address.Ref(address.Of(doc)))
	}
	now, err := audience.or(AudienceOf(doc)).setBy(actor)
	if err != nil || now == doc.Audience {
		return err
	}
	doc.Audience = now
	if err := t.Documents().Update(ctx, doc); err != nil {
		return err
	}
	return t.LogDocument(ctx, doc, event.AudienceChanged)
}
