package edit

import (
	"context"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/policy"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/commit"
	"github.com/galley/galley/internal/rules/index"
	"github.com/galley/galley/internal/rules/publish"
	"github.com/galley/galley/internal/rules/retention"
	"github.com/galley/galley/internal/rules/review"
)

// This file is the path of a save, from the top down. Each call to another rule's package is that
// feature's part in it.

// Save makes an edit the draft of the line that base was read from. With mergeStale, a base that
// is stale is merged with the changes since, instead of being refused.
func Save(ctx context.Context, t *line.Txn, ref address.Ref, base line.Base, e Edit, mergeStale bool) (Draft, error) {
	l, err := lock(ctx, t, ref, base)
	if err != nil {
		return Draft{}, err
	}
	e.base = base
	if err := checkBase(ctx, t, l, &e, mergeStale); err != nil {
		return Draft{}, err
	}
	return save(ctx, t, l, e)
}

// save is the whole of a write whose base has been checked.
func save(ctx context.Context, t *line.Txn, l *line.Line, e Edit) (Draft, error) {
	changed, err := Apply(ctx, t, l, &e)
	if err != nil {
		return Draft{}, err
	}
	published, err := PublishEachSave(ctx, t, l)
	if err != nil {
		return Draft{}, err
	}
	draft := e.Draft(t, l)
	if !changed && !published {
		return draft, nil
	}
	if err := retention.Prune(ctx, t, l); err != nil {
		return Draft{}, err
	}
	if err := commit.Line(ctx, t, l); err != nil || !published {
		return draft, err
	}
	// A save has no IgnoreReferences, so it reports what a publish would refuse.
	draft.Dangling, _, err = anchor.DeadEnds(ctx, t, l)
	return draft, err
}

// Apply passes an edit through the checks and the hooks, and makes it the draft of a locked line.
// It reports whether that changed anything. The caller commits the line.
func Apply(ctx context.Context, t *line.Txn, l *line.Line, e *Edit) (changed bool, err error) {
	if err := review.CheckEditable(l); err != nil {
		return false, err
	}
	if err := e.CheckFor(l); err != nil {
		return false, err
	}
	autosave := e.Kind == line.KindAutosave
	if e.Kind != line.KindMerge && !e.OfUnits {
		if e.Content, err = t.BeforeSave(ctx, l.At, e.Content, autosave); err != nil {
			return false, err
		}
	}
	if e.Kind != line.KindMerge { // which runs the hooks itself
		if err := t.Validate(ctx, l.At, e.Content, autosave, l.At.Policy.Validate); err != nil {
			return false, err
		}
	}
	if e.Kind == line.KindSave { // an autosave may be half typed, and history is what it is
		if err := index.CheckTypes(l.At.Policy, e.Content); err != nil {
			return false, err
		}
	}
	was, err := line.DetailsOf(l.DraftVersion)
	if err != nil {
		return false, err
	}
	if err := traceSource(ctx, t, l, e, was); err != nil {
		return false, err
	}
	if e.plan, err = anchor.NewPlan(ctx, t, l, e.Anchors, e.Content, autosave); err != nil {
		return false, err
	}
	switch {
	case e.Content.Sum != l.DraftVersion.Checksum, e.plan.NewFiles, e.plan.NewReferences, isNews(e.Generation, was.Generation):
	case was.Placeholder, e.discards:
	case l.Unforked && review.AwaitsFirst(l):
	case e.Kind == line.KindRestore && (l.Branch == "" || e.SourceChecksum == was.SourceChecksum):
		return false, nil
	case e.Schema != l.DraftVersion.Schema || e.Source != was.Source:
	case e.Kind == line.KindSave && l.Autosave != 0:
		return true, promoteAutosave(ctx, t, l, was, *e)
	case e.Kind == line.KindSave && l.At.Policy.RequireMessage && was.Message == "":
		// A sealed autosave could otherwise never get its message.
	default:
		return false, nil
	}
	return true, add(ctx, t, l, *e)
}

// Add is Apply for content that needs no judging: it runs no hook but the one that finds
// references, and always adds a version.
func Add(ctx context.Context, t *line.Txn, l *line.Line, e Edit) (err error) {
	if e.plan, err = anchor.NewPlan(ctx, t, l, e.Anchors, e.Content, false); err != nil {
		return err
	}
	return add(ctx, t, l, e)
}

// add is what every new version goes through, whatever the route.
func add(ctx context.Context, t *line.Txn, l *line.Line, e Edit) error {
	if err := e.Check(); err != nil { // or an import would refuse it
		return err
	}
	if err := inheritAuthors(ctx, t, l, &e); err != nil {
		return err
	}
	if l.Unforked { // the branch records what it has in common with main
		if err := fork(ctx, t, l); err != nil {
			return err
		}
		e.first = true
	}
	return putVersion(ctx, t, l, e)
}

// PublishEachSave publishes the draft on main of a collection that has no drafts, and
// reports whether it did.
func PublishEachSave(ctx context.Context, t *line.Txn, l *line.Line) (bool, error) {
	if l.At.Policy.Versioning == policy.WithDrafts || l.Branch != "" || l.Live == l.Draft {
		return false, nil
	}
	if err := t.AuthorizeWrite(ctx, line.ActionPublish, l); err != nil {
		return false, err
	}
	_, err := publish.Version(ctx, t, l, l.DraftVersion)
	return true, err
}
