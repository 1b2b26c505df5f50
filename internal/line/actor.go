package line

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/store"
)

// Actor is who is acting.
type Actor struct {
	ID     string
	System bool
	Teams  []string
}

type actorKey struct{}

// WithActor returns a context whose operations are done by actor.
func WithActor(ctx context.Context, actor Actor) context.Context {
	return context.WithValue(ctx, actorKey{}, actor)
}

// ActorFrom returns the context's actor.
func ActorFrom(ctx context.Context) Actor {
	actor, _ := ctx.Value(actorKey{}).(Actor)
	return actor
}

// Sees is the test that lists make in SQL.
func (a Actor) Sees(doc store.Audience) bool {
	return a.System || doc.Visibility == "" || (a.ID != "" && a.ID == doc.Owner) ||
		(doc.Visibility == store.VisibilityTeam && slices.Contains(a.Teams, doc.Team))
}

// Viewer is the context's actor for a query. It is nil for one who sees everything.
func Viewer(ctx context.Context) *store.Viewer {
	actor := ActorFrom(ctx)
	if actor.System {
		return nil
	}
	// What cannot be stored is nobody's ID or team.
	unfit := func(name string) bool { return check.Text("", name, check.MaxKey) != nil }
	if unfit(actor.ID) {
		actor.ID = ""
	}
	return &store.Viewer{ID: actor.ID, Teams: slices.DeleteFunc(slices.Clone(actor.Teams), unfit)}
}
