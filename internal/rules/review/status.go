package review

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/lineage"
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
	lines, err := linesOf(ctx, t, b)
	if err != nil {
		return Status{}, err
	}
	if status.Token, err = branchToken(ctx, t, b, lines); err != nil {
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
		if b.State != line.BranchOpen && r.Decision == Approved && ChangesOf(r.Seen) == ChangesOf(status.Token) {
			status.Token = r.Seen // what is live has moved on, not the branch
		}
	}
	holding := map[string]bool{}
	for _, r := range reviews {
		// Only an approval depends on what the release would replace, and only until it has.
		seen := r.Seen == status.Token || (ChangesOf(r.Seen) == ChangesOf(status.Token) && (r.Decision != Approved || b.State != line.BranchOpen))
		holds := seen && r == lastDecided[r.Reviewer]
		status.Reviews, holding[r.Decision] = append(status.Reviews, Review{r, holds}), holding[r.Decision] || holds
	}
	status.Approved = holding[Approved] && !holding[ChangesRequested]
	return status, nil
}

// linesOf returns a branch's stored lines, each with its main unless it is empty.
func linesOf(ctx context.Context, t *line.Txn, b store.Branch) ([]*line.Line, error) {
	heads, err := t.Lines().OnBranch(ctx, b.Name, 0, 0)
	if err != nil {
		return nil, err
	}
	lines := make([]*line.Line, len(heads))
	for i, h := range heads {
		if lines[i] = t.LineOf(h); h.Line.Draft == 0 {
			continue
		}
		if lines[i].Main, err = t.LineAt(ctx, lines[i].At.OnMain(), store.LockNone); err != nil {
			return nil, err
		}
	}
	return lines, nil
}

const changesBytes = 16

// ChangesOf returns the part of a review's token that stands for the branch's own changes.
func ChangesOf(seen string) string {
	return seen[:min(len(seen), len(token.Review.Make(make([]byte, changesBytes))))]
}

// branchToken has a part for the changes, and one for what a release would replace.
//
// The first changes with the content, attachments or references of any draft on the branch. It is
// built on the lines' tokens, so an identical save leaves it alone. The second is empty while each
// line would replace just what it was forked from.
func branchToken(ctx context.Context, t *line.Txn, b store.Branch, lines []*line.Line) (string, error) {
	var changes, replaced []string
	for _, l := range lines {
		if l.Draft == 0 { // it counts, or removing a later change would bring an approval back
			changes = append(changes, fmt.Sprintf("%q %q %d", l.Document, l.Locale, l.LastVersion))
			continue
		}
		has, err := t.CarriedBy(ctx, l, l.DraftVersion)
		if err != nil {
			return "", err
		}
		changes = append(changes, fmt.Sprintf("%q %q %q %x %q", l.Document, l.Locale, l.Token, l.DraftVersion.Checksum, has.Identities()))
		if main := l.Main; main.Published != 0 && (main.Live != l.Fork || l.Fork == 0) {
			replaced = append(replaced, fmt.Sprintf("%q %q %d", l.Document, l.Locale, main.Live))
		}
		followers, err := followersOf(ctx, t, l)
		if err != nil {
			return "", err
		}
		for _, o := range followers {
			replaced = append(replaced, fmt.Sprintf("%q %q %d", o.Document, o.Locale, o.Live))
		}
	}
	sum := hashOf(b, changes)[:changesBytes]
	if len(replaced) > 0 {
		sum = append(sum, hashOf(b, replaced)[:8]...)
	}
	return token.Review.Make(sum), nil
}

// followersOf returns the live locales that the release of a line may republish, because it renames or
// deletes their keys.
func followersOf(ctx context.Context, t *line.Txn, l *line.Line) ([]store.Line, error) {
	if !l.At.Policy.Catalog || !l.At.IsSource() {
		return nil, nil
	}
	r, err := lineage.Read(ctx, t, l.ID)
	if err != nil || !r.Rekeys {
		return nil, err
	}
	lines, err := t.Lines().List(ctx, []string{l.Document})
	return slices.DeleteFunc(lines, func(o store.Line) bool { return o.Live == 0 || o.Locale == l.Locale }), err
}

func hashOf(b store.Branch, parts []string) []byte {
	slices.Sort(parts)
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", b.ID, parts))
	return sum[:]
}
