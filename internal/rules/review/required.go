package review

import (
	"context"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// This file holds what a collection with RequireReview refuses.

// CheckApproved refuses to release a branch whose approval does not hold.
func CheckApproved(ctx context.Context, t *line.Txn, b store.Branch) error {
	status, err := StatusOf(ctx, t, b)
	if err != nil || status.Approved {
		return err
	}
	why := "it has none"
	for _, r := range status.Reviews {
		if r.Holds && r.Decision == ChangesRequested {
			return fault.Errorf(fault.ErrForbidden, "it needs an approval, and %s has requested changes", r.Reviewer)
		} else if r.Decision == Approved {
			why = "it has changed since " + r.Reviewer + " approved it"
		}
	}
	return fault.Errorf(fault.ErrForbidden, "it needs an approval, and %s; request a review", why)
}

// CheckAsApproved refuses to publish something else than a line on a branch has. The release
// would publish files and references out, and content that is, or is not, the line's.
func CheckAsApproved(ctx context.Context, t *line.Txn, l *line.Line, sameContent bool, out line.Carried) error {
	approved, err := t.CarriedBy(ctx, l, l.DraftVersion)
	if err != nil || (sameContent && approved.Same(out)) {
		return err
	}
	return fault.Mark(fault.ErrConflict, fault.Errorf(fault.ErrForbidden,
		"what is live has changed, so the result would differ from what was approved; update the branch, and have it approved again"))
}

// AwaitsFirst reports whether a line on a branch is needed there, changed or
// not, because it has no other way to go live.
func AwaitsFirst(l *line.Line) bool {
	return l.Main != nil && l.At.Policy.RequireReview && l.Main.Live == 0
}

// CheckDirect refuses to change what is live at a place without a review, where that needs one.
func CheckDirect(p line.Place) error {
	if !p.Policy.RequireReview || p.Branch != "" {
		return nil
	}
	return fault.Errorf(fault.ErrForbidden, "the collection requires review, so what is published changes only by releasing an approved branch, "+
		"and leaves only by archiving")
}

// CheckEditable is CheckDirect for an edit, which is free until the line has been published.
func CheckEditable(l *line.Line) error {
	if l.Published == 0 {
		return nil
	}
	return CheckDirect(l.At)
}
