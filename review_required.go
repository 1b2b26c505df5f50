package galley

import (
	"context"

	"github.com/galley/galley/store"
)

// This file holds what a collection with RequireReview refuses.

// checkApproved refuses to release a branch whose approval does not hold.
func (t *txn) checkApproved(ctx context.Context, b store.Branch) error {
	status, err := t.reviewStatus(ctx, b)
	if err != nil || status.Approved {
		return err
	}
	why := "it has none"
	for _, r := range status.Reviews {
		if r.Holds && r.Decision == DecisionChangesRequested {
			return failf(ErrForbidden, "it needs an approval, and %s has requested changes", r.Reviewer)
		} else if r.Decision == DecisionApproved {
			why = "it has changed since " + r.Reviewer + " approved it"
		}
	}
	return failf(ErrForbidden, "it needs an approval, and %s; request a review", why)
}

// checkAsApproved refuses a merge that would publish something else than the branch has.
func (t *txn) checkAsApproved(ctx context.Context, m *landing) error {
	approved, err := t.carriedBy(ctx, m.branch, m.branch.draft)
	if err != nil || (m.asTheirs && approved.same(*m.carried)) {
		return err
	}
	return failure{ErrConflict, failf(ErrForbidden,
		"what is live has changed, so the result would differ from what was approved; update the branch, and have it approved again")}
}

// awaitsFirstReview reports whether a line on a branch is needed there, changed or
// not, because it has no other way to go live.
func (l *line) awaitsFirstReview() bool {
	return l.main != nil && l.at.policy.RequireReview && l.main.Live == 0
}

// checkUnreviewed refuses to change what is live on main where that needs a review.
func (l *line) checkUnreviewed() error {
	if !l.at.policy.RequireReview || l.Branch != "" {
		return nil
	}
	return failf(ErrForbidden, "the collection requires review, so what is published changes only by releasing an approved branch, "+
		"and leaves only by archiving")
}

// checkUnlocked is checkUnreviewed for a line that has been published.
func (l *line) checkUnlocked() error {
	if l.Published == 0 {
		return nil
	}
	return l.checkUnreviewed()
}
