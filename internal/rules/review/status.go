package review

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Status is where the review of a branch stands.
type Status struct {
	Token    string
	Approved bool
	Reviews  []Review
}

// Review is a stored one, and whether its decision counts.
type Review struct {
	store.Review
	Holds bool
}

// Get is StatusOf for an actor who names the branch.
func Get(ctx context.Context, t *line.Txn, branch string) (Status, error) {
	b, err := t.Branch(ctx, branch, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return Status{}, err
	}
	return StatusOf(ctx, t, b)
}

// StatusOf returns where the review of a branch stands.
func StatusOf(ctx context.Context, t *line.Txn, b store.Branch) (status Status, err error) {
	heads, err := t.Lines().OnBranch(ctx, b.Name, 0, 0)
	if err != nil {
		return Status{}, err
	}
	if status.Token, err = branchToken(ctx, t, b, heads); err != nil {
		return Status{}, err
	}
	reviews, err := t.Reviews().List(ctx, b.Name)
	if err != nil {
		return Status{}, err
	}
	lastDecided := map[string]store.Review{}
	for _, r := range reviews {
		if r.Decision != "" {
			lastDecided[r.Reviewer] = r
		}
	}
	holding := map[string]bool{}
	for _, r := range reviews {
		holds := r == lastDecided[r.Reviewer] && r.Seen == status.Token
		status.Reviews, holding[r.Decision] = append(status.Reviews, Review{r, holds}), holding[r.Decision] || holds
	}
	status.Approved = holding[Approved] && !holding[ChangesRequested]
	return status, nil
}

// branchToken changes with the content, attachments or references of any draft on a
// branch. It is built on the lines' tokens, so an identical save leaves it alone.
func branchToken(ctx context.Context, t *line.Txn, b store.Branch, heads []store.Head) (string, error) {
	var parts []string
	for _, h := range heads {
		l := t.LineOf(h)
		if l.Draft == 0 { // it counts, or removing a later change would bring an approval back
			parts = append(parts, fmt.Sprintf("%q %q %d", l.Document, l.Locale, l.LastVersion))
			continue
		}
		has, err := t.CarriedBy(ctx, l, l.DraftVersion)
		if err != nil {
			return "", err
		}
		parts = append(parts, fmt.Sprintf("%q %q %q %x %q", l.Document, l.Locale, l.Token, l.DraftVersion.Checksum, has.Identities()))
	}
	slices.Sort(parts)
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", b.ID, parts))
	return token.Review.Make(sum[:16]), nil
}

// Void ends the decisions on a branch, for a change to a version of one of its lines that
// leaves the line's token alone. Without it, undoing the change would bring the decisions back.
func Void(ctx context.Context, t *line.Txn, l *line.Line, version int) error {
	if l.Branch == "" || version != l.Draft {
		return nil
	}
	reviews, err := t.Reviews().List(ctx, l.Branch)
	if err != nil {
		return err
	}
	for _, r := range reviews {
		if r.Seen == "" {
			continue
		}
		r.Seen = ""
		if err := t.Reviews().Put(ctx, r); err != nil {
			return err
		}
	}
	return nil
}
