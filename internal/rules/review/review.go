// Package review has branches reviewed, and says what a collection that requires review refuses.
//
// It alone writes reviews, and it notifies those concerned. It reads a branch's lines and versions, and
// their mains, and changes none of them.
package review

import (
	"context"
	"slices"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/event"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/notify"
	"github.com/galley/galley/store"
)

const maxReviewers = 100

// The decisions. A review that has none yet is pending.
const (
	Approved         = "approved"
	ChangesRequested = "changes-requested"
)

// Request asks actors to review a branch, and notifies those who were not waiting already.
func Request(ctx context.Context, t *line.Txn, branch string, reviewers []string, message string) (Status, error) {
	if err := checkReviewers(reviewers); err != nil {
		return Status{}, err
	}
	if err := check.Message("the message", message); err != nil {
		return Status{}, err
	}
	b, err := t.LockBranch(ctx, branch, line.ActionBranch)
	if err != nil {
		return Status{}, err
	}
	reviews, err := t.Reviews().List(ctx, branch)
	if err != nil {
		return Status{}, err
	}
	var asked []string
	for _, reviewer := range reviewers {
		if last, found := lastBy(reviews, reviewer); found && last.Decision == "" {
			continue
		}
		r := store.Review{
			Branch: branch, Seq: nextSeq(reviews), Reviewer: reviewer,
			RequestedBy: line.ActorFrom(ctx).ID, RequestedAt: t.Now(), Message: message,
		}
		if err := t.Reviews().Put(ctx, r); err != nil {
			return Status{}, err
		}
		reviews, asked = append(reviews, r), append(asked, reviewer)
	}
	if len(asked) > 0 {
		if err := tell(ctx, t, branch, event.ReviewRequested, notify.ReviewRequested, asked...); err != nil {
			return Status{}, err
		}
	}
	return StatusOf(ctx, t, b)
}

func checkReviewers(reviewers []string) error {
	switch {
	case len(reviewers) == 0:
		return fault.Errorf(fault.ErrInvalid, "a review needs a reviewer")
	case len(reviewers) > maxReviewers:
		return fault.OverLimit("the request", maxReviewers, "reviewers")
	}
	for _, reviewer := range reviewers {
		if err := check.Name("a reviewer's ID", reviewer, check.MaxKey); err != nil {
			return err
		}
	}
	return nil
}

func lastBy(reviews []store.Review, reviewer string) (store.Review, bool) {
	for _, r := range slices.Backward(reviews) {
		if r.Reviewer == reviewer {
			return r, true
		}
	}
	return store.Review{}, false
}

func nextSeq(reviews []store.Review) int {
	if len(reviews) == 0 {
		return 1
	}
	return reviews[len(reviews)-1].Seq + 1
}

// tell logs an event about a branch, and notifies those concerned.
func tell(ctx context.Context, t *line.Txn, branch, eventKind, notificationKind string, recipients ...string) error {
	if err := t.LogBranch(ctx, branch, eventKind, ""); err != nil {
		return err
	}
	return notify.OfBranch(ctx, t, branch, notificationKind, recipients...)
}

// Decide records the actor's decision on a branch as it was when its status had the token seen.
func Decide(ctx context.Context, t *line.Txn, branch string, seen line.Base, decision, comment string) (Status, error) {
	if err := check.Message("the comment", comment); err != nil {
		return Status{}, err
	}
	b, err := t.LockBranch(ctx, branch, line.ActionReview)
	if err != nil {
		return Status{}, err
	}
	reviews, err := t.Reviews().List(ctx, branch)
	if err != nil {
		return Status{}, err
	}
	actor := line.ActorFrom(ctx).ID
	r, asked := lastBy(reviews, actor)
	if !asked {
		return Status{}, fault.Errorf(fault.ErrForbidden, "%s was not asked to review it", fault.Who(actor))
	}
	if err := admitDecision(ctx, t, b, seen, decision); err != nil {
		return Status{}, err
	}
	if r.Decision != "" {
		r.Seq = nextSeq(reviews) // the earlier answer stays on record
	}
	r.Decision, r.Comment, r.DecidedAt, r.Seen = decision, comment, t.Now(), seen.Token
	if err := t.Reviews().Put(ctx, r); err != nil {
		return Status{}, err
	}
	eventKind, notificationKind := event.Approved, notify.ReviewCompleted
	if decision == ChangesRequested {
		eventKind, notificationKind = event.ChangesRequested, notify.ChangesRequested
	}
	if err := tell(ctx, t, branch, eventKind, notificationKind, b.Owner, r.RequestedBy); err != nil {
		return Status{}, err
	}
	return StatusOf(ctx, t, b)
}

// admitDecision makes sure that the actor could see, and did, all that a branch has.
func admitDecision(ctx context.Context, t *line.Txn, b store.Branch, seen line.Base, decision string) error {
	lines, err := linesOf(ctx, t, b)
	if err != nil {
		return err
	}
	for _, l := range lines {
		if l.Draft == 0 {
			continue // it was taken off the branch, so there is nothing to see
		}
		if err := t.Authorize(ctx, line.ActionReadDraft, l.At.Address, l.Doc); err != nil {
			return line.Involved(err)
		}
		if decision != Approved || l.At.Policy.AllowSelfApproval {
			continue
		}
		authors, err := authorsOf(ctx, t, l)
		if err != nil {
			return err
		}
		if actor := line.ActorFrom(ctx).ID; slices.Contains(authors, actor) {
			return fault.Errorf(fault.ErrForbidden, "%s changed %s, and cannot approve their own work", actor, t.RefOf(l.At.Address))
		}
	}
	now, err := branchToken(ctx, t, b, lines)
	switch {
	case err != nil || seen.Token == now:
		return err
	case seen.Force || token.Review.Check(seen.Token) != nil:
		return fault.Errorf(fault.ErrInvalid, "a decision needs the Token of the review status that was shown")
	}
	return fault.Errorf(fault.ErrConflict, "it has changed since it was shown; look at it again")
}
